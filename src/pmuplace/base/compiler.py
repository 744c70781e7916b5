"""The kernels' machine code: compiled by Numba, and cached with a checksum.

The cache is filled by a process of its own, so that a search neither waits for the compiler nor
shares Python's lock with it. That process may outlast a short command, which the next one gains by.
"""

import importlib
import logging
import math
import os
import re
import shutil
import subprocess
import sys
import threading
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, get_type_hints

import numpy as np

from pmuplace.base.arrays import Flat, Wide
from pmuplace.base.budget import Budget

helpers: list[Callable[..., Any]] = []  # those not yet made known to Numba
entries: list[Callable[..., Any]] = []
loaded = threading.Event()

_PACKAGE = Path(__file__).parents[1]
_FILL = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import fill; fill()"
_ABANDONED = 120  # seconds after which a claim on the cache is taken to be a dead process's
# Without Numba's runtime a call does not count references to each array that it is passed.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "forceinline": True}
_log = logging.getLogger("pmuplace")
_lock = threading.RLock()
_machine_code: dict[Callable[..., Any], Any] = {}
_filler: subprocess.Popen[bytes] | None = None
_refused: str | None = None  # the checksum of a cache that is whole, but not for this machine


def machine_code(function: Callable[..., Any]) -> Any:
    """An entry kernel, compiled."""
    if not loaded.is_set():
        load_compiled()
    return _machine_code[function]


def load_compiled() -> None:
    """Load the kernels now, and first compile those that the cache lacks."""
    with _lock:
        folder = _folder()
        if loaded.is_set():
            return
        if folder and not _seal_of(folder) and (folder / "seal").exists():
            shutil.rmtree(folder, ignore_errors=True)
        try:
            _load(folder)
        except Exception:  # a damaged file or a full disk: Numba raises whatever it meets
            if folder:
                shutil.rmtree(folder, ignore_errors=True)
            _load(None)
        else:
            with suppress(OSError):
                if folder:
                    (folder / "seal").write_text(_checksum(folder))


def load_or_prepare() -> None:
    """Load the kernels if the cache has them whole. If not, see that it is being filled."""
    global _filler, _refused
    if not (folder := _folder()) or not _lock.acquire(blocking=False):
        return
    try:
        if (seal := _seal_of(folder)) and seal != _refused:
            _refused = seal
            with suppress(Exception), _never_compiling():
                _load(folder)
        if not loaded.is_set() and _filler is None and not getattr(sys, "frozen", False):
            with suppress(OSError):
                _filler = subprocess.Popen(
                    [sys.executable, "-c", _FILL, *map(str, sys.path)],
                    stdin=subprocess.DEVNULL,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                    start_new_session=True,  # Ctrl-C is for the search
                )
                threading.Thread(target=_filler.wait, daemon=True).start()
    finally:
        _lock.release()


def compile_for(budget: Budget) -> None:
    """Wait for the compiler, unless the search has a time limit that it might overrun."""
    if loaded.is_set() or budget.left() < math.inf:
        return
    _log.warning("Compiling the engine for long searches.")
    while _filler and _filler.poll() is None and not budget.halted():
        time.sleep(0.05)
    if not budget.halted():
        budget.watch(load_compiled, stop=lambda: None)


def fill() -> None:
    """Fill the cache, unless another process is at it, and remove those of older sources."""
    if not (folder := _folder()):
        return
    claim = folder.with_suffix(".claim")
    with suppress(OSError):
        if time.time() - claim.stat().st_mtime > _ABANDONED:
            claim.unlink()
    claim.touch(exist_ok=False)
    try:
        for other in set(folder.parent.glob("*/")) - {folder}:
            shutil.rmtree(other, ignore_errors=True)
        if not _seal_of(folder):
            shutil.rmtree(folder, ignore_errors=True)
        load_compiled()
    finally:
        claim.unlink()


def _load(folder: Path | None) -> None:
    import numba
    from numba.extending import register_jitable

    for path in _sources():
        importlib.import_module(".".join(path.relative_to(_PACKAGE.parent).with_suffix("").parts))
    while helpers:
        register_jitable(**_OPTIONS)(helpers.pop())
    usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        for function in entries:
            hints = get_type_hints(function, include_extras=True)
            types = tuple(numba.typeof(_sample(hints[name])) for name in hints if name != "return")
            compile_ = numba.njit(types, cache=bool(folder), nogil=True, **_OPTIONS)
            _machine_code[function] = compile_(function)
    finally:
        numba.config.CACHE_DIR = usual
    loaded.set()


def _sample(hint: Any) -> object:
    """A value of a type that a kernel declares: a number, an array, or a named tuple of those."""
    if hint in (Flat, Wide):
        return np.zeros(1, np.int64 if hint == Wide else np.int32)
    if hint in (int, bool):
        return hint()
    return hint(*map(_sample, get_type_hints(hint, include_extras=True).values()))


@contextmanager
def _never_compiling() -> Iterator[None]:
    from numba.core import event

    ours = threading.current_thread()

    class Refusal(event.Listener):  # type: ignore[misc]
        def on_start(self, _: object) -> None:
            if threading.current_thread() is ours:
                raise LookupError("the cache is for another processor or version")

        on_end = on_start

    with event.install_listener("numba:compile", Refusal()):
        yield


@cache
def _sources() -> list[Path]:
    """The modules that hold kernels."""
    marked = re.compile(rb"\n@(entry_)?kernel").search
    return sorted(path for path in _PACKAGE.rglob("*.py") if marked(path.read_bytes()))


@cache
def _folder() -> Path | None:
    """The cache of these very sources, in the first place that can be written to.

    Numba alone would date it by an entry kernel's file, and miss a change to those that it calls.
    """
    sources = b"".join(path.read_bytes() for path in (Path(__file__), *_sources()))
    install = f"pmuplace-{zlib.crc32(os.fsencode(_PACKAGE)):08x}"
    users = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or "~/.cache"
    ours = str(_PACKAGE / "__pycache__")
    for place in filter(None, (os.environ.get("NUMBA_CACHE_DIR"), ours, users)):
        with suppress(OSError, RuntimeError):
            (parent := Path(place, install).expanduser()).mkdir(parents=True, exist_ok=True)
            if os.access(parent, os.W_OK):
                return parent.absolute() / f"{zlib.crc32(sources):08x}"
    return None


def _checksum(folder: Path) -> str:
    return str([zlib.crc32(path.read_bytes()) for path in sorted(folder.rglob("*.nb?"))])


def _seal_of(folder: Path) -> str | None:
    """The cache's checksum, if its files still have it. Damaged machine code could do anything."""
    with suppress(OSError, ValueError):
        if (seal := (folder / "seal").read_text()) == _checksum(folder):
            return seal
    return None
