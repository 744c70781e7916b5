"""The components in PyPSA's netCDF: `lines_i` names the lines, and `lines_x` is a column."""

import io
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from pmuplace.errors import InputError, import_extra
from pmuplace.readers.names import value_name
from pmuplace.readers.pypsa.components import FLOW_MW
from pmuplace.readers.pypsa.folder import standard_types
from pmuplace.readers.record import Record
from pmuplace.readers.tabular.table import check_size

_MAGIC = (b"\x89HDF", b"CDF")


@contextmanager
def open_netcdf(data: bytes) -> Iterator["NetCdf"]:
    """The file as a `Store`. It is opened from memory, as the library would fetch a URL."""
    if not data.startswith(_MAGIC):
        raise InputError("a PyPSA network is a netCDF file, or a folder with buses.csv in it.")
    netcdf = import_extra("netCDF4", "netcdf", "Reading netCDF")
    try:
        with netcdf.Dataset("network.nc", memory=_padded(data)) as dataset:
            dataset.set_auto_mask(False)
            if "buses_i" not in dataset.variables:
                raise InputError("this netCDF file has no buses: it is not a PyPSA network.")
            yield NetCdf(dataset.variables)
    except (OSError, RuntimeError, UnicodeError, AttributeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"the netCDF file is damaged or cut short ({cause}).") from None


def _padded(data: bytes) -> bytes:
    """In memory, the library reads past the end of a small netCDF 3 file, and so refuses it."""
    if not data.startswith((b"CDF\x01", b"CDF\x02")):
        return data
    from scipy.io import netcdf_file

    try:
        netcdf_file(io.BytesIO(data)).close()  # or padding would hide that it is cut short
    except (ValueError, TypeError, LookupError, OverflowError) as error:
        raise OSError(str(error)) from None
    return data + bytes(2**16)


class NetCdf:
    """The variables of a file as a `Store`."""

    def __init__(self, variables: dict[str, Any]) -> None:
        self._variables = variables

    def names(self) -> list[str]:
        return [name[:-2] for name in self._variables if name.endswith("_i") and "_t_" not in name]

    def table(self, name: str) -> list[Record]:
        index = f"{name}_i"
        if index not in self._variables:
            return standard_types(name)
        names = self._values(index).tolist()
        scenarios = self._values("scenario").tolist() if "scenario" in self._variables else [""]
        shape = len(scenarios), len(names)
        columns: dict[str, list[list[Any]]] = {}
        for key, variable in self._variables.items():
            if key.startswith(f"{name}_") and key != index and index in variable.dimensions:
                check_size(shape[0] * shape[1] * (len(columns) + 1))
                values = self._values(key)
                values = values.T if variable.dimensions[0] == index else values
                if values.shape in (shape, shape[1:]):
                    columns[key.removeprefix(f"{name}_")] = np.broadcast_to(values, shape).tolist()
        return standard_types(name) + [
            Record(
                f"{own} of {name}",
                {field: column[case][at] for field, column in columns.items()}
                | {"name": own, "scenario": scenario},
            )
            for case, scenario in enumerate(scenarios)
            for at, own in enumerate(names)
        ]

    def periods(self) -> list[float]:
        for name in ("investment_periods", "snapshots_period"):
            if name in self._variables and len(values := self._values(name)):
                return list(dict.fromkeys(map(float, values)))
        return []

    def flowing(self, buses: Collection[str]) -> set[str]:
        found = set()
        for key in {"buses_t_p", "buses_t_q"} & self._variables.keys():
            axis = self._variables[key].dimensions.index(f"{key}_i")
            names = self._values(f"{key}_i")
            flows = np.moveaxis(np.abs(self._values(key)) > FLOW_MW, axis, 0)
            found |= {value_name(bus) for bus, flow in zip(names, flows, strict=True) if flow.any()}
        return found & {*buses}

    def _values(self, name: str) -> Any:
        variable = self._variables[name]
        check_size(int(np.prod(variable.shape, dtype=object)))
        values = np.asarray(variable[:])
        if values.dtype == "S1" and values.ndim > 1:  # netCDF 3 keeps text as rows of characters
            rows = np.ascontiguousarray(values).view(f"S{values.shape[-1]}")[..., 0]
            return np.char.decode(rows, "utf-8")
        return values
