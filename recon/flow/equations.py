"""The linear system of one warp. A texel's unknowns are its motion in mm, and an epipolar slip."""

import numpy as np

from recon.flow import tuning
from recon.kernels import f32, inlined, kernel


@kernel
def linearise(points: np.ndarray, cameras: tuple, greys: np.ndarray, terms: tuple) -> np.ndarray:
    """(s, s, 4, 5) each texel's normal equations for its step, with the right side last.

    Args:
        points: (s, s, 3) where the texels are now.
        cameras: (c, 3, 4) projections, and (c, 2) pixels that a unit of slip moves each by.
        greys: (c, s, s, 3) as `Unwrapped` has them.
        terms: (t, s, s) residuals and weights: each camera against its own earlier picture, and
            then, for a pair, the second against the first.
    """
    (projections, slips), (residuals, weights) = cameras, terms
    size, count = len(points), len(projections)
    system, rows = np.zeros((size, size, 4, 5), f32), np.zeros((3, 5), f32)
    for y in range(size):
        for x in range(size):
            if weights[0, y, x] + weights[count - 1, y, x] + weights[-1, y, x] <= 0:
                continue
            for view in range(count):
                p, across, down = projections[view], greys[view, y, x, 1], greys[view, y, x, 2]
                near = f32(1) / _row_times(p, 2, points, y, x)
                u, v = _row_times(p, 0, points, y, x) * near, _row_times(p, 1, points, y, x) * near
                for k in range(3):
                    along = across * (p[0, k] - u * p[2, k]) + down * (p[1, k] - v * p[2, k])
                    rows[view, k] = along * near
                rows[view, 3] = across * slips[view, 0] + down * slips[view, 1]
            for k in range(4):
                rows[2, k] = rows[1, k] - rows[0, k]
            for term in range(len(weights)):
                rows[term, 4] = -residuals[term, y, x]
                for i in range(4):
                    weighted = weights[term, y, x] * rows[term, i]
                    for j in range(5):
                        system[y, x, i, j] += weighted * rows[term, j]
    return system


@inlined
def _row_times(p: np.ndarray, row: int, points: np.ndarray, y: int, x: int) -> float:
    turned = p[row, 0] * points[y, x, 0] + p[row, 1] * points[y, x, 1]
    return turned + p[row, 2] * points[y, x, 2] + p[row, 3]


@kernel
def relax(flow: np.ndarray, system: np.ndarray, ties: tuple, sweeps: int) -> None:
    """Minimise the data, epipolar and smoothness terms over the (s, s, 4) `flow`, in place.

    `ties` are (2, s, s) weights of the links to the right and down, and (s, s) prices on the slip.
    The outermost texels are never skin.
    """
    (right, below), size = ties[0], len(flow)
    linked, inverse, pull = _prepare(flow, system, ties)
    force = np.empty(4, f32)
    for _ in range(sweeps):
        for y in range(1, size - 1):
            for x in range(1, size - 1):
                if not linked[y, x]:
                    continue
                for i in range(4):
                    force[i] = pull[y, x, i] + right[y, x] * flow[y, x + 1, i]
                    force[i] += (
                        right[y, x - 1] * flow[y, x - 1, i] + below[y, x] * flow[y + 1, x, i]
                    )
                    force[i] += below[y - 1, x] * flow[y - 1, x, i]
                for i in range(4):
                    best = f32(0)
                    for j in range(4):
                        best += inverse[y, x, i, j] * force[j]
                    flow[y, x, i] += f32(tuning.OVER_RELAXATION) * (best - flow[y, x, i])


@kernel
def _prepare(flow: np.ndarray, system: np.ndarray, ties: tuple) -> tuple:
    """Which texels take part, the inverse of each one's block, and its data's pull."""
    (right, below), epipolar, size = ties[0], ties[1], len(flow)
    inverse, pull = np.empty((size, size, 4, 4), f32), np.empty((size, size, 4), f32)
    linked = np.zeros((size, size), np.bool_)
    for y in range(1, size - 1):
        for x in range(1, size - 1):
            total = right[y, x] + right[y, x - 1] + below[y, x] + below[y - 1, x]
            if total > 0:
                linked[y, x] = True
                for i in range(4):
                    pull[y, x, i] = system[y, x, i, 4]
                    for j in range(4):
                        pull[y, x, i] += system[y, x, i, j] * flow[y, x, j]
                        inverse[y, x, i, j] = system[y, x, i, j]
                    inverse[y, x, i, i] += f32(1 + tuning.TETHER) * total
                inverse[y, x, 3, 3] += epipolar[y, x]
                _invert(inverse, y, x)
    return linked, inverse, pull


@inlined
def _invert(blocks: np.ndarray, y: int, x: int) -> None:
    """Gauss-Jordan in place; a positive definite block needs no pivoting."""
    for k in range(4):
        scale = f32(1) / blocks[y, x, k, k]
        blocks[y, x, k, k] = 1
        for j in range(4):
            blocks[y, x, k, j] *= scale
        for i in range(4):
            if i != k:
                factor = blocks[y, x, i, k]
                blocks[y, x, i, k] = 0
                for j in range(4):
                    blocks[y, x, i, j] -= factor * blocks[y, x, k, j]
