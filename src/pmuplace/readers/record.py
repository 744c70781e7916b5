"""One element of a file as named fields, and JSON read as plain data."""

import json
import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from pmuplace.base.wording import counted
from pmuplace.errors import InputError
from pmuplace.readers.names import cell_name, value_name

Value = TypeVar("Value")
MAX_PARALLEL = 1000
_FLAGS = {"true": True, "1": True, "1.0": True, "false": False, "0": False, "0.0": False}


class Record:
    """Fields that may be text or values. A missing, blank or NaN field takes its default."""

    __slots__ = ("fields", "file", "kind", "line")

    def __init__(
        self,
        kind: str,
        fields: Mapping[str, Any],
        line: int | None = None,
        file: Path | None = None,
    ) -> None:
        self.kind = kind  # what messages call it
        self.fields = fields
        self.line = line
        self.file = file  # where the grid is a folder of files

    def text(self, field: str, default: str | None = None) -> str:
        """A field as text. Without a default, it must be there."""
        value = self.fields.get(field, "")
        text = (value if type(value) is str else value_name(value)).strip() or default
        if text is None:
            raise self.error(f"has no {field}")
        return text

    def number(self, field: str, default: float = math.nan) -> float:
        """A field as a number."""
        if (value := self.fields.get(field)) is None:
            return default
        try:
            number = float(value)
        except (TypeError, ValueError, OverflowError):
            if self.text(field, ""):
                raise self.error(f"has {value!r:.40} for {field}, which is not a number") from None
            return default
        return default if math.isnan(number) else number

    def integer(self, field: str, default: int | None = None) -> int:
        """A field as a whole number. Without a default, it must be there."""
        number = self.number(field, math.nan if default is None else default)
        if not float(number).is_integer():
            raise self.error(f"has {self.text(field)!r:.40} for {field}, not a whole number")
        return int(number)

    def flag(self, field: str, default: bool = True) -> bool:
        """A field that is true or false, or 1 or 0."""
        text = self.text(field, str(default))
        if text.lower() not in _FLAGS:
            raise self.error(f"has {text!r:.40} for {field}, which must be 1 or 0")
        return _FLAGS[text.lower()]

    def first(self, *fields: str) -> str:
        """The text of the first of some optional fields that has any."""
        return next(filter(None, (cell_name(self.text(field, "")) for field in fields)), "")

    def error(self, fault: str) -> InputError:
        """An error that says which element has the `fault`."""
        return InputError(
            f"{'this ' if self.line else ''}{self.kind} {fault}.", self.file, self.line
        )


def parse_json(text: str) -> Any:
    """The data in JSON text."""
    try:
        return json.loads(text, strict=False)
    except json.JSONDecodeError as error:
        cause = f"the JSON is damaged or cut short: {error.msg.removesuffix(' at').lower()}."
        raise InputError(cause, line=error.lineno) from None
    except (RecursionError, ValueError):
        raise InputError("the JSON is nested too deeply, or has a number too long.") from None


@contextmanager
def expecting(format: str) -> Iterator[None]:
    """Report data whose shape or values make no sense for `format` as bad input."""
    try:
        yield
    except InputError:
        raise
    except (LookupError, TypeError, AttributeError, ValueError, ArithmeticError) as error:
        detail = f"{error} is missing" if isinstance(error, KeyError) else str(error)
        raise InputError(f"this is not valid {format} data ({detail:.120}).") from error


class Electrical:
    """Works out electrical data, whose faults are no reason to refuse a topology."""

    def __init__(self) -> None:
        self._faults: list[str] = []

    def of(self, row: Record, compute: Callable[[Record], Value], unknown: Value) -> Value:
        """What `compute` makes of a row, or `unknown` if the row's numbers make no sense."""
        try:
            return compute(row)
        except InputError as error:
            self._faults.append(str(error))
        except (ArithmeticError, ValueError):
            self._faults.append(str(row.error("has values that give no impedance")))
        return unknown

    def base_voltage(self, row: Record, field: str, default: float = math.nan) -> float:
        """A rated voltage, or NaN where it is not a positive number."""
        value = self.of(row, lambda row: row.number(field, default), math.nan)
        return value if 0 < value < math.inf else math.nan

    def warnings(self) -> list[str]:
        """The warning for all the faults so far, if there are any."""
        elements = counted(len(self._faults), "element")
        return [f"No electrical data for {elements}: {fault}" for fault in self._faults[:1]]


def unknown_table_warning(table: str, rows: int) -> str:
    """What is said of a table that names buses, but that the format does not define."""
    return (
        f"The table {table!r} is not a known one. Each bus in its {counted(rows, 'row')} is taken "
        "to have an injection, and to be joined to nothing by it."
    )


def ratio(above: complex, below: complex) -> complex:
    """`above / below`, or NaN where a rating or a base voltage is zero or unknown."""
    return above / below if below else complex("nan")


def with_magnitude(real: float, magnitude: float) -> complex:
    """The complex number with that real part, whose other part has the sign of `magnitude`."""
    rest = magnitude * magnitude - real * real
    return complex(real, math.copysign(math.sqrt(0 if rest < 0 else rest), magnitude))


def circuit_count(row: Record, field: str) -> int:
    """How many identical circuits one row stands for."""
    count = row.integer(field, 1)
    if not 0 <= count <= MAX_PARALLEL:
        raise row.error(f"stands for {count} parallel circuits; the limit is {MAX_PARALLEL}")
    return count
