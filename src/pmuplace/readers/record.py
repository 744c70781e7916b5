"""One element of a file as named fields, and JSON read as plain data."""

import json
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pmuplace.errors import InputError
from pmuplace.readers.names import value_name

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
        text = value_name(self.fields.get(field)).strip() or default
        if text is None:
            raise self.error(f"has no {field}")
        return text

    def number(self, field: str, default: float = math.nan) -> float:
        """A field as a number."""
        value = self.fields.get(field)
        try:
            number = float(value)  # type: ignore[arg-type]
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
