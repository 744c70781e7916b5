"""The kernels' machine code: compiled by Numba, and cached.

The cache is filled by a process of its own, so that a search neither waits for the compiler nor
shares Python's lock with it. That process may outlast a short command, which the next one gains by.
"""

import importlib
import logging
import math
import subprocess
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, get_type_hints

import numpy as np

from pmuplace.base.arrays import Flat, Wide
from pmuplace.base.budget import Budget
from pmuplace.base.child_process import start_child
from pmuplace.base.file_lock import file_lock
from pmuplace.base.kernel_cache import (
    cache_folder,
    cache_name,
    kernel_sources,
    note_use,
    numba_cache,
    remove_unused,
    seal,
    seal_of,
)

helpers: list[Callable[..., Any]] = []  # those not yet made known to Numba
entries: list[Callable[..., Any]] = []
loaded = threading.Event()

# Without Numba's runtime a call does not count references to each array that it is passed.
# No kernel is called from C, and a wrapper for that would have each one compiled twice.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "forceinline": True, "no_cfunc_wrapper": True}
_log = logging.getLogger("pmuplace")
_lock = threading.RLock()
_machine_code: dict[Callable[..., Any], Any] = {}
_refused: bytes | None = None  # the checksum of a cache that is whole, but not for this machine


def machine_code(function: Callable[..., Any]) -> Any:
    """An entry kernel, compiled."""
    if not loaded.is_set():
        load_compiled()
    return _machine_code[function]


def load_compiled() -> None:
    """Load the kernels now. If the cache lacks them, compile them, or wait for whoever is at it."""
    with _lock:
        if not loaded.is_set() and (folder := cache_folder()) and not _load_sealed(folder):
            with suppress(Exception):  # as on a full disk. A fault of a kernel comes again below.
                fill(folder.parent, wait=True)
        if not loaded.is_set():
            _load(None)
            _warn_of_no_cache()


def load_or_prepare() -> None:
    """Load the kernels if the cache has them whole. If not, see that it is being filled."""
    if not (folder := cache_folder()):
        _warn_of_no_cache()
    elif _lock.acquire(blocking=False):
        try:
            if not _load_sealed(folder):
                _start_filling(folder)
        finally:
            _lock.release()


def compile_for(budget: Budget) -> None:
    """Wait for the compiler, unless the search has a time limit that it might overrun."""
    if loaded.is_set() or budget.left() < math.inf:
        return
    _log.warning("Compiling the engine for long searches.")
    budget.watch(load_compiled, stop=lambda: None)


def fill(place: str | Path, *, wait: bool = False) -> None:
    """Fill a cache in `place`. If another process is at it, either `wait` or leave it to that."""
    folder = Path(place, cache_name())
    folder.mkdir(parents=True, exist_ok=True)
    with file_lock(folder / "lock", wait=wait) as ours:
        if not ours or _load_sealed(folder):
            return
        if not seal_of(folder):  # a damaged cache goes; one for another processor is added to
            for file in folder.glob("*.nb*"):
                file.unlink()
        _load(folder)
        seal(folder)
    remove_unused(folder.parent)


@cache
def _start_filling(folder: Path) -> None:
    """Start the background process, once."""
    try:
        filler = start_child(
            fill,
            str(folder.parent),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            cwd=folder.anchor,  # Windows cannot delete or rename a folder that a process is in
        )
    except OSError as error:
        _log.warning(
            "The engine cannot be compiled in the background (%s), so large studies are slow. One "
            "long search with no time limit compiles it for good.",
            error,
        )
    else:
        threading.Thread(target=filler.wait, daemon=True).start()


@cache
def _warn_of_no_cache() -> None:
    _log.warning(
        "The compiled engine cannot be kept, so large studies are slow in every run. Set the "
        "environment variable NUMBA_CACHE_DIR to a folder that you can write to."
    )


def _load_sealed(folder: Path) -> bool:
    """Load the kernels if that takes no compiling. True if they are loaded."""
    global _refused
    if (checksum := seal_of(folder)) and checksum != _refused:
        try:
            _load(folder, must_have=True)
            note_use(folder)
        except Exception:  # Numba raises whatever it meets in a file of another version
            _refused = checksum
    return loaded.is_set()


def _load(folder: Path | None, *, must_have: bool = False) -> None:
    import numba
    from numba.extending import is_jitted, register_jitable

    for module in kernel_sources():
        with suppress(ImportError):  # it needs an extra, so its kernels will not be called
            importlib.import_module(module)
    while helpers:
        register_jitable(**_OPTIONS)(helpers.pop())
    for function in entries:
        hints = get_type_hints(function, include_extras=True)
        types = tuple(numba.typeof(_sample(hints[name])) for name in hints if name != "return")
        dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
        if is_jitted(dispatcher):  # as it is unless NUMBA_DISABLE_JIT is set
            if folder:
                dispatcher._cache = numba_cache(function, folder, must_have=must_have)
            dispatcher.compile(types)
            dispatcher.disable_compile()
        _machine_code[function] = dispatcher
    loaded.set()


def _sample(hint: Any) -> object:
    """A value of a type that a kernel declares: a number, an array, or a named tuple of those."""
    if hint in (Flat, Wide):
        return np.zeros(1, np.int64 if hint == Wide else np.int32)
    if hint in (int, bool):
        return hint()
    return hint(*map(_sample, get_type_hints(hint, include_extras=True).values()))
