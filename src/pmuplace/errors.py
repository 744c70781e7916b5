"""The two errors that users meet, and the import of extras."""

import importlib
import os
from collections.abc import Iterable
from types import ModuleType


class InputError(ValueError):
    """Bad input: a file, a bus name or an option. The message gives file, line and cause."""

    def __init__(
        self, cause: str, file: str | os.PathLike[str] | None = None, line: int | None = None
    ) -> None:
        self.cause = cause
        self.file = None if file is None else os.fspath(file)
        self.line = line
        super().__init__(cause, self.file, line)

    def __str__(self) -> str:
        place = [self.file] if self.file else []
        if self.line is not None:
            place.append(f"line {self.line}")
        return f"{', '.join(place)}: {self.cause}" if place else self.cause


class InfeasibleError(Exception):
    """No placement meets the study. `buses` are those that cannot be observed."""

    def __init__(self, message: str, buses: Iterable[str] = ()) -> None:
        super().__init__(message)
        self.buses = tuple(buses)


class MissingExtraError(InputError, ImportError):
    """An optional library is needed. The message gives the install command."""


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import a library that the extra `extra` installs, or say how to get it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"{purpose} needs {module.partition('.')[0]}, which could not be imported ({error}). "
            f'In the pmuplace source folder, run: pip install ".[{extra}]"'
        ) from error
