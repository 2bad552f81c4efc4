"""Compiled kernels, and the threads that run them."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from ionledger.schema.machine import usable_cores

Floats = NDArray[np.float64]
Floats32 = NDArray[np.float32]
Ints = NDArray[np.int64]
Ints32 = NDArray[np.int32]
Bytes = NDArray[np.uint8]
Flags = NDArray[np.bool_]

Function = TypeVar("Function", bound=Callable[..., Any])
Result = TypeVar("Result")

_threads: int | None = None


def kernel(function: Function) -> Function:
    """Compiles a function on first use, keeps the code on disk, and lets other threads run beside it."""
    import numba

    options = {"nogil": True, "error_model": "numpy"}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # a read-only install and a read-only home: compile each time
        return cast(Function, numba.njit(**options)(function))


def helper(function: Function) -> Function:
    """Compiles a function into the kernels that call it. It may neither allocate an array nor return one.

    In exchange it counts no references to its arguments, which in a small function costs more than the work.
    """
    from numba.extending import register_jitable

    return cast(Function, register_jitable(_nrt=False, forceinline=True, error_model="numpy")(function))


def set_thread_count(threads: int | None) -> None:
    """None means every core that this process may use."""
    global _threads
    _threads = threads


def thread_count() -> int:
    return usable_cores(_threads)


def in_chunks(work: Callable[[int, int], Result], count: int, chunk_size: int) -> list[Result]:
    """`work(start, stop)` over 0 to `count`, on all threads, with the results in order.

    The chunks do not depend on the number of threads, so neither do the results. Ctrl-C waits only for the
    chunks under way: size them to take well under a second.
    """
    pool = ThreadPoolExecutor(thread_count())
    try:
        return list(pool.map(lambda start: work(start, min(start + chunk_size, count)), range(0, count, chunk_size)))
    finally:
        pool.shutdown(cancel_futures=True)
