"""The grids under a folder, and the files that each one depends on."""

import contextlib
import os
import re
import stat
from collections.abc import Iterator
from pathlib import Path

from pmuplace.errors import InputError
from pmuplace.readers.builtin import BUILT_IN
from pmuplace.readers.cgmes import profile_files
from pmuplace.readers.formats import EXTENSIONS, detect, extension_of, folder_format
from pmuplace.readers.opendss.script import Script
from pmuplace.readers.pypsa import component_files
from pmuplace.readers.text import Source

_GRID_EXTENSIONS = {*EXTENSIONS, "json", "xml", "zip", "txt", "dat", "edges", "edgelist"}
_NOT_A_GRID = re.compile(
    r"[.~]|__|(read_?me|licen[cs]e|copying|notice|changelog|authors|sources)\b", re.IGNORECASE
)
_NEW_CIRCUIT = re.compile(
    r"^[ \t]*new[ \t]+(object[ \t]*=[ \t]*)?\"?circuit\.", re.IGNORECASE | re.MULTILINE
)
_NAMES_FILES = re.compile(
    r"^[ \t]*(redirect|compile|buscoords|latlong)", re.IGNORECASE | re.MULTILINE
)
_CHANGES = re.compile(
    r"^[ \t]*(open|close|enable|disable)\s|^[^!/\n]*enabled\s*="
    r"|^[ \t]*new\s+\S*(line|transformer)\.",
    re.IGNORECASE | re.MULTILINE,
)


def grid_sources(folder: str | os.PathLike[str]) -> list[Path]:
    """The files and folders under `folder` that each hold one grid, in order.

    A file is judged by its name, so a damaged one is listed and fails when it is read. So is a
    folder that cannot be opened. Links are followed.
    """
    found: list[Path] = []
    for parent, names in _folders(Path(folder), unreadable=found):
        paths = [parent / name for name in names if _may_be_a_grid(parent / name)]
        with contextlib.suppress(OSError):
            if format := folder_format(parent):
                found.append(parent)
                own = ("csv", "json") if format == "pypsa" else ("xml", "zip")
                paths = [path for path in paths if extension_of(path) not in own]
        found += paths
    return sorted(_masters_only(found))


def source_files(source: str | os.PathLike[str]) -> list[Path]:
    """Every file whose change could change the grid of `source`. It never raises."""
    if source in BUILT_IN and not Path(source).is_file():
        return []
    file = Source(source)
    with contextlib.suppress(InputError, OSError):
        if file.is_folder:
            is_pypsa = folder_format(file.path) == "pypsa"
            return (
                list(component_files(file.path).values()) if is_pypsa else profile_files(file.path)
            )
        # `--format opendss` makes a master of any file. Other text ends at its first line, which
        # is no command, but in JSON and XML that line may be the whole file.
        if file.path.is_file() and not re.match(r"\s*[{<]", file.text):
            return [file.path, *sorted(Script(file).dependencies())]
    return [file.path]


def _folders(top: Path, unreadable: list[Path]) -> Iterator[tuple[Path, list[str]]]:
    """Each folder once, with its files. Links come last, so a folder keeps its own name."""
    seen, roots = set(_real(top).parents), [top]
    for root in roots:
        walk = os.walk(root, onerror=lambda error: unreadable.append(Path(error.filename)))
        for parent, folders, names in walk:
            if (real := _real(Path(parent))) in seen:
                folders.clear()
                continue
            seen.add(real)
            folders[:] = sorted(name for name in folders if not name.startswith((".", "__")))
            roots += filter(os.path.islink, (Path(parent, name) for name in folders))
            yield Path(parent), names


def _real(path: Path) -> Path:
    return Path(os.path.realpath(path))  # unlike Path.resolve, it never raises


def _may_be_a_grid(path: Path) -> bool:
    if _NOT_A_GRID.match(path.name) or extension_of(path) not in _GRID_EXTENSIONS:
        return False
    try:
        return stat.S_ISREG(path.stat().st_mode)  # reading a pipe would wait for ever
    except OSError as error:
        return isinstance(error, PermissionError)  # or else it is a link to nothing


def _masters_only(paths: list[Path]) -> list[Path]:
    """Without the parts of OpenDSS models, and without scripts that only run a model."""
    texts = {_real(path): text for path in paths if (text := _script_text(path)) is not None}
    circuits = {path for path, text in texts.items() if _NEW_CIRCUIT.search(text)}
    needs = {
        path: set(source_files(path)[1:]) if _NAMES_FILES.search(text) else set()
        for path, text in texts.items()
    }
    masters = set(circuits)
    for path, files in needs.items():
        if files & circuits:
            # It is a grid of its own if it, or what else it includes, changes the circuit.
            extra = (
                {path, *files} - circuits - set().union(*(needs[own] for own in files & circuits))
            )
            if any(_CHANGES.search(texts.get(file, "")) for file in extra):
                masters.add(path)
                if not _CHANGES.search("".join(texts[own] for own in files & circuits)):
                    masters -= {own for own in files & circuits if not needs[own]}  # a bare source
    folders = {path.parent for path in masters}
    parts = set().union(*needs.values()) | {
        path for path in texts if path.parent in folders or needs[path]
    }
    return [path for path in paths if _real(path) in masters or _real(path) not in parts]


def _script_text(path: Path) -> str | None:
    """The text of an OpenDSS script, or None for any other file."""
    file, extension = Source(path), extension_of(path)
    with contextlib.suppress(InputError, OSError):
        if extension == "dss" or (extension in ("txt", "dat") and detect(file) == "opendss"):
            return file.text
    return "" if extension == "dss" else None
