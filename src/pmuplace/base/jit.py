"""One source for the hot loops, run two ways.

A kernel is a plain function over flat integer arrays that allocates nothing. At first it runs as
it is, on Python's integers. Once the process has done enough work that way to pay for loading
Numba, it runs compiled, on NumPy arrays.
"""

import mmap
import time
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from pmuplace.base import compiler
from pmuplace.base.arrays import Flat, Ints
from pmuplace.base.budget import Budget

Function = TypeVar("Function", bound=Callable[..., Any])

_LOADING, _COMPILING = 0.4, 25.0  # seconds that it takes to load the cache, and to fill it
_MAPPED_FROM, _MAPPED_UP_TO = 1 << 15, 1 << 23
_PRIVATE: dict[str, Any] = {"flags": mmap.MAP_PRIVATE} if hasattr(mmap, "MAP_PRIVATE") else {}
_interpreted = 0.0  # seconds so far


def kernel(function: Function) -> Function:
    """Mark a function that other kernels may call."""
    compiler.helpers.append(function)
    return function


def entry_kernel(function: Function) -> Function:
    """Mark a kernel that a `Runner` may call. It is compiled for the types that it declares."""
    compiler.entries.append(function)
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
        try:
            mapped = np.frombuffer(mmap.mmap(-1, size * dtype.itemsize, **_PRIVATE), dtype)
        except OSError as error:  # Windows reserves room in the paging file for all of it
            raise MemoryError from error
        return cast(Flat, mapped if self.compiled else mapped.data)

    def flat(self, values: ArrayLike, *, wide: bool = False) -> Flat:
        """A copy of some numbers, which a kernel may change."""
        if not self.compiled:
            return cast(Flat, (np.asarray(values) + 0).tolist())
        return cast(Flat, np.array(values, np.int64 if wide else np.int32))

    def __call__(self, function: Function) -> Function:
        if self.compiled:
            return cast(Function, compiler.machine_code(function))

        def timed(*arguments: object) -> object:
            global _interpreted
            start = time.thread_time()
            result = function(*arguments)
            _interpreted += time.thread_time() - start
            return result

        return cast(Function, timed)


def runner(seconds: float, budget: Budget) -> Runner:
    """The way to run work that would take the interpreter about so long.

    A search waits for the compiler only if it has no time limit, and then no longer than the
    interpreter has taken or is about to. Otherwise a missing cache is filled in the background.
    """
    work = _interpreted + seconds
    if work > _LOADING and not compiler.loaded.is_set() and not budget.halted():
        compiler.load_or_prepare()
        if work > _COMPILING:
            compiler.compile_for(budget)
    return Runner(compiled=compiler.loaded.is_set())


def array(flat: Flat, size: int | None = None) -> Ints:
    """The first `size` numbers that a kernel wrote."""
    return np.array(flat[:size], np.int64)
