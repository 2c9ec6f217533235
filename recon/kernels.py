"""The one way in which Mien's inner loops are compiled, and spread over the cores."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar, cast

import numba
import numpy as np

F = TypeVar("F", bound=Callable[..., Any])
T = TypeVar("T")

# Everything that lets sums vectorise, but infinities and NaNs keep their meaning.
_FAST_MATH = {"nsz", "arcp", "contract", "afn", "reassoc"}
_OPTIONS: dict[str, Any] = {
    "cache": True,
    "nogil": True,
    "fastmath": _FAST_MATH,
    "error_model": "numpy",
}
_THREADS: int = numba.config.NUMBA_NUM_THREADS  # the cores, unless that variable is set
_pool = ThreadPoolExecutor(max(_THREADS - 1, 1), "kernel")

# Literals and sums are kept single precision with this, and read as plain floats to mypy.
f32: Any = np.float32


def kernel(function: F) -> F:
    """Compile a loop that lets other threads run."""
    return cast(F, numba.njit(**_OPTIONS)(function))


def inlined(function: F) -> F:
    """Compile a few lines into each kernel that calls them."""
    return cast(F, numba.njit(inline="always", **_OPTIONS)(function))


def spread(work: Callable[[int], T], count: int) -> list[T]:
    """What `work` makes of each number below `count`, in order, on whichever core is free.

    numba's own `prange` deals the work out beforehand, and so waits for a core that is decoding.
    """
    numbers = iter(range(count))
    made: dict[int, T] = {}

    def drain() -> None:
        for number in numbers:
            made[number] = work(number)

    helpers = [_pool.submit(drain) for _ in range(min(_THREADS, count) - 1)]
    drain()
    for helper in helpers:
        if not helper.cancel():
            helper.result()
    return [made[number] for number in range(count)]
