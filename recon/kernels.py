"""The one way in which Mien's inner loops are compiled, and shared among the cores."""

import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import ModuleType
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
    "no_cfunc_wrapper": True,
}
_THREADS: int = numba.config.NUMBA_NUM_THREADS  # the cores, unless that variable is set
_pool = ThreadPoolExecutor(max(_THREADS - 1, 1), "kernel")

# Literals and sums are kept single precision with this, and read as plain floats to mypy.
f32: Any = np.float32


def kernel(function: F) -> F:
    """Compile a loop that lets other threads run."""
    return _compiled(function)


def leaf(function: F) -> F:
    """As `kernel`, for a loop that makes no array, and so need count no references to any.

    Those counts are atomic, and cost a loop over small views more than its arithmetic.
    """
    return _compiled(function, _nrt=False)


def step_of_leaf(function: F) -> F:
    """As `leaf`, for one that only kernels call. A way in from Python takes longer to compile."""
    return _compiled(function, _nrt=False, no_cpython_wrapper=True, cache=False)


def inlined(function: F) -> F:
    """Compile a few lines into each kernel that calls them."""
    return _compiled(function, inline="always")


def parallel_map(work: Callable[[int], T], count: int) -> list[T]:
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


def _compiled(function: F, **options: Any) -> F:
    """Numba renews its cache when a kernel's own file changes, but not its tuning or callees."""
    dispatcher = numba.njit(**_OPTIONS | options)(function)
    if not options.get("cache", True):
        return cast(F, dispatcher)
    changed, stem = _last_change(function.__module__), Path(function.__code__.co_filename).stem
    with suppress(OSError):
        for index in Path(dispatcher.stats.cache_path).glob(f"{stem}.{function.__name__}-*.nbi"):
            if index.stat().st_mtime < changed:
                index.unlink()
    return cast(F, dispatcher)


@cache
def _last_change(module: str) -> float:
    """When the latest of the files changed whose constants or kernels a module compiles in."""
    used = {
        value.__name__ if isinstance(value, ModuleType) else value.py_func.__module__
        for value in vars(sys.modules[module]).values()
        if isinstance(value, ModuleType | numba.core.registry.CPUDispatcher)
    }
    ours = (name for name in used - {module} if name.startswith("recon."))
    return max([Path(str(sys.modules[module].__file__)).stat().st_mtime, *map(_last_change, ours)])
