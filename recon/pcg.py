"""Preconditioned conjugate gradients, for every sparse solve that runs in a kernel."""

from collections.abc import Callable
from typing import Any

import numpy as np

from recon.kernels import inlined, kernel

# Writes a linear map of a flat vector into another, given the arrays that define the system.
Operator = Callable[[Any, np.ndarray, np.ndarray], None]


@inlined
def pcg(
    multiply: Operator,
    precondition: Operator,
    system: Any,
    x: np.ndarray,
    residual: np.ndarray,
    steps: int,
    tolerance: float,
) -> None:
    """Minimise ½ xᵀA x − bᵀx in place, from a flat `x` and its `residual` b − A x.

    It stops early once rᵀM⁻¹r is below the `tolerance`. It is inlined, since a kernel that takes
    other kernels as arguments cannot be cached.
    """
    direction, preconditioned, product = np.zeros_like(x), np.zeros_like(x), np.zeros_like(x)
    last = x.dtype.type(1)
    for _ in range(steps):
        precondition(system, residual, preconditioned)
        energy = _dot(residual, preconditioned)
        if energy < tolerance:
            break
        for i in range(len(x)):
            direction[i] = preconditioned[i] + energy / last * direction[i]
        multiply(system, direction, product)
        length, last = energy / _dot(direction, product), energy
        for i in range(len(x)):
            x[i] += length * direction[i]
            residual[i] -= length * product[i]


@kernel
def _dot(a: np.ndarray, b: np.ndarray) -> float:
    total = a.dtype.type(0)
    for i in range(len(a)):
        total += a[i] * b[i]
    return total
