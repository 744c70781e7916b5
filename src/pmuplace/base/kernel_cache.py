"""The folder that keeps the kernels' machine code, and the checksum that seals it.

Its names are short, since Windows allows a path 260 characters.
"""

import os
import pkgutil
import re
import shutil
import sys
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pmuplace.base.version import __version__

if TYPE_CHECKING:
    from importlib.resources.abc import Traversable

_PACKAGE = Path(__file__).parents[1]
# A module that has kernels, or the one that says how they are compiled.
_SHAPES_MACHINE_CODE = re.compile(rb"\n@(entry_)?kernel|numba\.njit\(")
_LONGEST_NAME = 44  # below the cache's parent: 8 digits, then a draft of one of Numba's files
_KEPT_SECONDS = 30 * 24 * 3600


@cache
def kernel_sources() -> dict[str, bytes]:
    """The modules that the machine code is made from, by name, with their source.

    A frozen program has no source to search. Then it is every module, known by the version.
    """
    from importlib.resources import files

    if sources := sorted(_sources_in(files("pmuplace"), "pmuplace")):
        return {name: source for name, source in sources if _SHAPES_MACHINE_CODE.search(source)}
    modules = pkgutil.walk_packages([str(_PACKAGE)], "pmuplace.")
    return {module.name: __version__.encode() for module in modules}


@cache
def cache_folder() -> Path | None:
    """The cache of these very sources, in the first place that can be written to."""
    users = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or "~/.cache"
    places = [Path(users, "pmuplace", "jit")]
    if _PACKAGE.is_dir() and not getattr(sys, "frozen", False):
        places.insert(0, _PACKAGE / "__pycache__" / "jit")
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        places.insert(0, Path(chosen, "pmuplace"))
    for place in places:
        with suppress(OSError, RuntimeError):  # the latter for a user without a home
            parent = place.expanduser().absolute()
            _try_writing(parent)
            return parent / cache_name()
    return None


def cache_name() -> str:
    """A digest of all that shapes the machine code, so that like installs can share a cache.

    Numba alone would date it by an entry kernel's file, and miss a change to those that it calls.
    """
    from importlib import metadata

    versions = [__version__, sys.implementation.cache_tag, sys.platform]
    for library in "numba", "numpy":
        with suppress(metadata.PackageNotFoundError):  # in a frozen program
            versions.append(metadata.version(library))
    return _short_hash(b"".join([repr(versions).encode(), *kernel_sources().values()]))


def note_use(folder: Path) -> None:
    """Keep `remove_unused` away from this cache for a while."""
    with suppress(OSError):
        os.utime(folder)


def remove_unused(parent: Path) -> None:
    """Delete the caches in `parent` that no install has used for long."""
    for folder in parent.glob("[0-9a-f]" * 8):
        with suppress(OSError):
            if time.time() - folder.stat().st_mtime > _KEPT_SECONDS:
                shutil.rmtree(folder)


def seal(folder: Path) -> None:
    """Note the checksum of a cache that is now complete."""
    (folder / "seal").write_bytes(_checksum(folder))


def seal_of(folder: Path) -> bytes | None:
    """The cache's checksum, if its files still have it. Damaged machine code could do anything."""
    with suppress(OSError):
        if (noted := (folder / "seal").read_bytes()) == _checksum(folder):
            return noted
    return None


def numba_cache(function: Callable[..., Any], folder: Path, *, must_have: bool) -> object:
    """Numba's cache for `function`, but right in `folder` and under a short name.

    Numba's own paths add over 100 characters, and it needs the source as a file on disk.
    If `must_have`, a miss raises `LookupError` where Numba would go on to compile.
    """
    from numba.core import caching

    name = f"{function.__module__}.{function.__qualname__}"

    class Locator(caching._CacheLocator):  # type: ignore[misc]
        @classmethod
        def from_function(cls, *_: object) -> "Locator":
            return cls()

        def get_cache_path(self) -> str:
            return str(folder)

        def get_source_stamp(self) -> str:
            return name  # the folder is named for the sources

        def get_disambiguator(self) -> str:
            return ""

    class Naming(caching.CompileResultCacheImpl):  # type: ignore[misc]
        _locator_classes = (Locator,)
        locator = Locator()  # whatever NUMBA_CACHE_LOCATOR_CLASSES says
        filename_base = _short_hash(name.encode())

    class Cache(caching.FunctionCache):  # type: ignore[misc]
        _impl_class = Naming

        def load_overload(self, *signature_and_target: object) -> object:
            found = super().load_overload(*signature_and_target)
            if found is None and must_have:
                raise LookupError("the cache is for another processor or version")
            return found

    return Cache(function)


def _sources_in(folder: "Traversable", package: str) -> Iterator[tuple[str, bytes]]:
    for entry in folder.iterdir():
        if entry.name.endswith(".py") and (stem := entry.name[:-3]).isidentifier():
            yield f"{package}.{stem}".removesuffix(".__init__"), entry.read_bytes()
        elif entry.name != "__pycache__" and entry.is_dir():
            yield from _sources_in(entry, f"{package}.{entry.name}")


def _try_writing(parent: Path) -> None:
    """`os.access` would miss a full disk, and on Windows both access lists and long paths."""
    parent.mkdir(parents=True, exist_ok=True)
    trial = parent / os.urandom(_LONGEST_NAME // 2).hex()
    try:
        trial.write_bytes(b"trial")
    finally:
        trial.unlink(missing_ok=True)


def _checksum(folder: Path) -> bytes:
    return " ".join(
        _short_hash(path.read_bytes()) for path in sorted(folder.glob("*.nb?"))
    ).encode()


def _short_hash(content: bytes) -> str:
    return f"{zlib.crc32(content):08x}"
