"""The components of a live `pypsa.Network`."""

from collections.abc import Collection
from typing import Any

from pmuplace.readers.names import value_name
from pmuplace.readers.pypsa.components import FLOW_MW
from pmuplace.readers.record import Record


class Live:
    """A network as a `Store`."""

    def __init__(self, network: Any) -> None:
        self._network = network

    def names(self) -> list[str]:
        components = self._network.components.values()
        return [one["list_name"] if isinstance(one, dict) else one.list_name for one in components]

    def table(self, name: str) -> list[Record]:
        frame: Any = getattr(self._network, name, None)
        frame = getattr(frame, "static", frame)  # which the newer interface puts in between
        if not hasattr(frame, "columns"):
            return []
        rows = []
        for index, fields in zip(frame.index, frame.to_dict("records"), strict=True):
            scenario, own = index if isinstance(index, tuple) else ("", index)
            rows.append(Record(f"{own} of {name}", {**fields, "name": own, "scenario": scenario}))
        return rows

    def periods(self) -> list[float]:
        return [float(period) for period in getattr(self._network, "investment_periods", ())]

    def flowing(self, buses: Collection[str]) -> set[str]:
        series = getattr(self._network.buses, "dynamic", None) or self._network.buses_t
        frames = [series[power] for power in "pq" if power in series]
        columns = (frame.columns[(frame.abs() > FLOW_MW).any().to_numpy(bool)] for frame in frames)
        return {value_name(bus) for index in columns for bus in index.get_level_values(-1)} & {
            *buses
        }
