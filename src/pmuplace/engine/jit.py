"""One source for the hot loops, run two ways.

A kernel is a plain function over flat integer arrays that allocates nothing. Small models run it
as it is, on Python's integers, and never import Numba. Large ones run it compiled, on NumPy arrays.
"""

import logging
import mmap
import threading
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from pmuplace.base.arrays import Ints

Flat = list[int]  # or a memoryview, or, compiled, a NumPy array
Function = TypeVar("Function", bound=Callable[..., Any])

_MAPPED_FROM, _MAPPED_UP_TO = 1 << 15, 1 << 23
_PRIVATE: dict[str, Any] = {"flags": mmap.MAP_PRIVATE} if hasattr(mmap, "MAP_PRIVATE") else {}
_log = logging.getLogger("pmuplace")
_lock = threading.Lock()
_unregistered: list[Callable[..., Any]] = []
_sources = {Path(__file__)}
_compiled: dict[Callable[..., Any], Any] = {}
# Without Numba's runtime a call does not count references to each array that it is passed.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "forceinline": True}


def kernel(function: Function) -> Function:
    """Mark a function that compiled code may call."""
    _unregistered.append(function)
    _sources.add(Path(function.__code__.co_filename))
    return function


class Runner(NamedTuple):
    """Makes the arrays for kernels and runs them, in one of the two ways."""

    compiled: bool
    unbounded: bool = False  # interpreted, with weights that only Python's integers hold

    def zeros(self, size: int, *, wide: bool = False) -> Flat:
        """An array of 32-bit numbers, or 64-bit ones if `wide`."""
        if not self.compiled:
            return [0] * size
        return cast(Flat, np.zeros(size, np.int64 if wide else np.int32))

    def room(self, size: int, *, wide: bool = False) -> Flat:
        """As `zeros`, for an array of which a run may touch very little.

        Mapped pages cost nothing until they are touched, while NumPy would ask for huge pages, and
        clearing those takes longer than most searches.
        """
        if size < _MAPPED_FROM or (self.compiled and size > _MAPPED_UP_TO) or self.unbounded:
            return self.zeros(size, wide=wide)
        dtype = np.dtype(np.int64 if wide else np.int32)
        mapped = np.frombuffer(mmap.mmap(-1, size * dtype.itemsize, **_PRIVATE), dtype)
        return cast(Flat, mapped if self.compiled else mapped.data)

    def flat(self, array: Ints) -> Flat:
        return cast(Flat, np.ascontiguousarray(array) if self.compiled else array.tolist())

    def __call__(self, function: Function) -> Function:
        return cast(Function, _compile(function)) if self.compiled else function


def array(flat: Flat, size: int | None = None) -> Ints:
    """The first `size` numbers that a kernel wrote."""
    return np.array(flat[:size], np.int64)


def _compile(function: Callable[..., Any]) -> Any:
    with _lock:
        if function not in _compiled:
            import numba
            from numba.extending import register_jitable

            while _unregistered:
                register_jitable(**_OPTIONS)(_unregistered.pop())
            # Numba dates a cache by the function's own file, not by the kernels that it calls.
            sources = b"".join(map(Path.read_bytes, sorted(_sources)))
            function.__qualname__ += f"_{zlib.crc32(sources):08x}"
            try:
                dispatcher = numba.njit(function, cache=True, nogil=True, **_OPTIONS)
            except RuntimeError:  # neither the install nor the user's cache folder is writable
                dispatcher = numba.njit(function, nogil=True, **_OPTIONS)
            _compiled[function] = dispatcher
        return _compiled[function]


def announce_compiling(work: Callable[[], object]) -> None:
    """Do `work`, and say so once if it starts the compiler rather than finding the cache."""
    from numba.core import event

    class Notice(event.Listener):  # type: ignore[misc]
        said = False

        def on_start(self, _: object) -> None:
            if not self.said:
                self.said = True
                _log.warning("Compiling the engine for large grids. This happens once.")

        def on_end(self, _: object) -> None:
            """Required by Numba; there is nothing to add."""

    with event.install_listener("numba:compile", Notice()):
        work()
