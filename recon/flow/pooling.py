"""From the flow at each texel to a measurement at each anchor."""

import numpy as np

from recon.atlas import Atlas
from recon.flow import tuning
from recon.kernels import f32, kernel, leaf
from recon.small_systems import solve_symmetric


def pooled(
    atlas: Atlas,
    places: np.ndarray,
    spacing: float,
    flow: np.ndarray,
    system: np.ndarray,
    last_step: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """(k, 3) motion and (k, 3, 3) information at (k, 2) places in the atlas, `spacing` mm apart.

    The deformer smooths too, so it is told where the data alone would put each spot: the flow
    there, plus the step that the `system` around it still asks for after its `last_step`.
    """
    motion, local = np.zeros((len(places), 3), f32), np.zeros((len(places), 3, 4))
    _mean_flow(flow, atlas.covered, places, motion)
    _mean_system(system, last_step, places, round(spacing / atlas.typical_step / 2), local)
    x, y = places.round().astype(int).clip(0, atlas.size - 1).T
    information = np.zeros((len(places), 3, 3), f32)
    _solve(local, atlas.step[y, x], spacing, motion, information, np.empty(3))
    return motion, information


@kernel
def _mean_flow(flow: np.ndarray, skin: np.ndarray, places: np.ndarray, motion: np.ndarray) -> None:
    """Over the skin in the nine nearest texels, with the weights of a quadratic B-spline."""
    for k in range(len(places)):
        u, v = places[k, 0], places[k, 1]
        a = b = c = f32(0)
        total = f32(1e-6)
        for y in range(max(int(v + 0.5) - 1, 0), min(int(v + 0.5) + 2, len(flow))):
            for x in range(max(int(u + 0.5) - 1, 0), min(int(u + 0.5) + 2, len(flow))):
                if skin[y, x]:
                    weight = _spline(abs(f32(x) - u)) * _spline(abs(f32(y) - v))
                    a, b = a + weight * flow[y, x, 0], b + weight * flow[y, x, 1]
                    c, total = c + weight * flow[y, x, 2], total + weight
        motion[k, 0], motion[k, 1], motion[k, 2] = a / total, b / total, c / total


@kernel
def _spline(apart: float) -> float:
    return f32(0.75) - apart * apart if apart < 0.5 else f32(0.5) * (f32(1.5) - apart) ** 2


@kernel
def _mean_system(
    system: np.ndarray, step: np.ndarray, places: np.ndarray, reach: int, local: np.ndarray
) -> None:
    """The mean equations for the motion in a window around each place, once the `step` is taken."""
    size, edge, share = len(system), f32(reach + 1), f32(1 / (2 * reach + 1) ** 2)
    for k in range(len(places)):
        u, v = places[k, 0], places[k, 1]
        for y in range(max(int(v) - reach, 0), min(int(v) + reach + 2, size)):
            height = share * min(edge - abs(f32(y) - v), f32(1))
            for x in range(max(int(u) - reach, 0), min(int(u) + reach + 2, size)):
                if system[y, x, 0, 0] == 0 and system[y, x, 1, 1] == 0:
                    continue
                weight = height * min(edge - abs(f32(x) - u), f32(1))
                for i in range(3):
                    left = system[y, x, i, 4] - system[y, x, i, 3] * step[y, x, 3]
                    for j in range(3):
                        left -= system[y, x, i, j] * step[y, x, j]
                        local[k, i, j] += weight * system[y, x, i, j]
                    local[k, i, 3] += weight * left


@leaf
def _solve(
    local: np.ndarray,
    step: np.ndarray,
    spacing: float,
    motion: np.ndarray,
    information: np.ndarray,
    solved: np.ndarray,
) -> None:
    """Add the damped step to the motion. The information saturates at the best precision."""
    for k in range(len(local)):
        block, trace = local[k], local[k, 0, 0] + local[k, 1, 1] + local[k, 2, 2]
        if trace <= 0:
            continue
        solve_symmetric(block, tuning.DAMPING * trace + 1e-6, block[:, 3], solved)
        for i in range(3):
            motion[k, i] += solved[i]
        best = 1 / (tuning.BEST_PRECISION * step[k]) ** 2
        knee = best / (tuning.DATA_WEIGHT * (spacing / step[k]) ** 2)
        for i in range(3):
            solve_symmetric(block, knee, block[:, i], solved)
            for j in range(3):
                information[k, i, j] = best * solved[j]
