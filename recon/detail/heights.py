"""The linear solve for a height at each texel."""

from dataclasses import dataclass

import numpy as np

from recon.kernels import f32, kernel
from recon.pcg import pcg

_BILAPLACIAN_CENTRE = 20  # of its stencil


@dataclass(frozen=True)
class QuadraticEnergy:
    """A quadratic energy in the (s, s) heights h; every array is float32.

    It is Σ `weight` h² − 2 `pull` h + ∇hᵀ `slope_weight` ∇h − 2 `slope_pull` · ∇h +
    `bending` (Δh)², with differences taken only along the atlas's links.

    Attributes:
        slope_weight: (3, s, s) xx, xy and yy, with x to the right and y down.
        slope_pull: (2, s, s).
    """

    weight: np.ndarray
    pull: np.ndarray
    slope_weight: np.ndarray
    slope_pull: np.ndarray
    bending: np.ndarray


def outer(directions: np.ndarray) -> np.ndarray:
    """The `slope_weight` that prices the square of the slope along (2, s, s) `directions`."""
    x, y = directions
    return np.array([x * x, x * y, y * y])


def solve_heights(
    energy: QuadraticEnergy, links: np.ndarray, start: np.ndarray, steps: int
) -> np.ndarray:
    """Minimise the energy by PCG, from `start`. Every `weight` must be above zero."""
    heights = start.astype(np.float32).ravel()
    terms = _flat(energy.weight, *energy.slope_weight, energy.bending, *links)
    _minimise(heights, terms, _flat(energy.pull, *energy.slope_pull), len(start), steps)
    return heights.reshape(start.shape)


def _flat(*pictures: np.ndarray) -> tuple[np.ndarray, ...]:
    return tuple(np.ascontiguousarray(one, np.float32).ravel() for one in pictures)


@kernel
def _minimise(heights: np.ndarray, terms: tuple, pulls: tuple, side: int, steps: int) -> None:
    (weight, xx, _, yy, bending), pull = terms[:5], pulls[0]
    inverse_diagonal = f32(1) / (weight + f32(_BILAPLACIAN_CENTRE) * bending + (xx + yy) / f32(2))
    scratch, gradient = np.zeros((3, len(heights)), f32), np.empty_like(heights)
    _gradient(heights, terms, pulls[1:], side, scratch, gradient)
    system = terms, np.zeros_like(pull), side, scratch, inverse_diagonal
    pcg(_multiply, _precondition, system, heights, pull - gradient, steps, 1e-12)


@kernel
def _multiply(system: tuple, x: np.ndarray, out: np.ndarray) -> None:
    terms, zeros, side, scratch, _ = system
    _gradient(x, terms, (zeros, zeros), side, scratch, out)


@kernel
def _precondition(system: tuple, residual: np.ndarray, out: np.ndarray) -> None:
    for i in range(len(residual)):
        out[i] = residual[i] * system[4][i]


@kernel
def _gradient(
    h: np.ndarray, terms: tuple, slope_pull: tuple, side: int, scratch: np.ndarray, out: np.ndarray
) -> None:
    """Half of the energy's gradient, without the pull. Unsigned indices let the loops vectorise."""
    (weight, xx, xy, yy, bending, right, below), (pull_x, pull_y) = terms, slope_pull
    bent, by_x, by_y = scratch[0], scratch[1], scratch[2]
    one, row, count = np.uint64(1), np.uint64(side), np.uint64(len(h))
    for i in range(row, count - row):
        east, west = right[i] * (h[i + one] - h[i]), right[i - one] * (h[i - one] - h[i])
        south, north = below[i] * (h[i + row] - h[i]), below[i - row] * (h[i - row] - h[i])
        bent[i] = bending[i] * (east + west + south + north)
        x, y = f32(0.5) * (east - west), f32(0.5) * (south - north)
        by_x[i] = f32(0.5) * (xx[i] * x + xy[i] * y - pull_x[i])
        by_y[i] = f32(0.5) * (xy[i] * x + yy[i] * y - pull_y[i])
    for i in range(count):
        out[i] = weight[i] * h[i]
    for i in range(row, count - row):
        total = right[i] * (bent[i + one] - bent[i] - by_x[i] - by_x[i + one])
        total += right[i - one] * (bent[i - one] - bent[i] + by_x[i] + by_x[i - one])
        total += below[i] * (bent[i + row] - bent[i] - by_y[i] - by_y[i + row])
        out[i] += total + below[i - row] * (bent[i - row] - bent[i] + by_y[i] + by_y[i - row])
