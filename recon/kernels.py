"""The one way in which Mien's inner loops are compiled."""

import os
import threading
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

import numba
import numpy as np

F = TypeVar("F", bound=Callable[..., Any])

# The work queue ships with numba on every platform; probing for TBB prints warnings.
if "NUMBA_THREADING_LAYER" not in os.environ:
    numba.config.THREADING_LAYER = "workqueue"

# Everything that lets sums vectorise, but infinities and NaNs keep their meaning.
_FAST_MATH = {"nsz", "arcp", "contract", "afn", "reassoc"}
_OPTIONS: dict[str, Any] = {
    "cache": True,
    "nogil": True,
    "fastmath": _FAST_MATH,
    "error_model": "numpy",
}
_work_queue = threading.Lock()

# Literals and sums are kept single precision with this, and read as plain floats to mypy.
f32: Any = np.float32
prange: Callable[..., range] = numba.prange


def kernel(function: F) -> F:
    """Compile a loop that runs on the caller's thread."""
    return cast(F, numba.njit(**_OPTIONS)(function))


def inlined(function: F) -> F:
    """Compile a few lines into each kernel that calls them."""
    return cast(F, numba.njit(inline="always", **_OPTIONS)(function))


def threaded(function: F) -> F:
    """Compile a loop whose `prange` is spread over the cores."""
    only_prange = dict.fromkeys(
        ("comprehension", "reduction", "inplace_binop", "setitem", "numpy", "stencil", "fusion"),
        False,
    )
    compiled = numba.njit(parallel={**only_prange, "prange": True}, **_OPTIONS)(function)

    @wraps(function)
    def one_at_a_time(*arguments: Any) -> Any:
        with _work_queue:  # it aborts the process if two threads enter together
            return compiled(*arguments)

    return cast(F, one_at_a_time)
