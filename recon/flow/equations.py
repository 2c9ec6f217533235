"""The linear system of one warp. A texel's unknowns are its motion in mm, and an epipolar slip."""

import numpy as np

from recon.flow.unwrapping import projected
from recon.kernels import f32, kernel


def linearise(points: np.ndarray, cameras: tuple, layers: np.ndarray, terms: tuple) -> np.ndarray:
    """(s, s, 4, 5) each texel's normal equations for its step, with the right side last.

    Args:
        points: (s, s, 3 or more) where the texels are now.
        cameras: (c, 3, 4) projections, and (c, 2) pixels that a unit of slip moves each by.
        layers: (c, 3, s, s) as `Unwrapper.read` gives them.
        terms: (t, s, s) residuals and weights: each camera against its own earlier picture, and
            then, for a pair, the second against the first.
    """
    system, (projections, slips) = np.zeros((*points.shape[:2], 4, 5), np.float32), cameras
    first, last = ((tuple(map(tuple, projections[view])), tuple(slips[view])) for view in (0, -1))
    _linearise(points, first, last, layers, terms[0], terms[1], system)
    return system


@kernel
def _linearise(
    points: np.ndarray,
    first: tuple,
    last: tuple,
    layers: np.ndarray,
    residuals: np.ndarray,
    weights: np.ndarray,
    system: np.ndarray,
) -> None:
    zero, terms = f32(0), len(weights)
    nothing = zero, zero, zero, zero
    for y in range(len(points)):
        for x in range(len(points)):
            w0, r0, w1, r1, w2, r2 = weights[0, y, x], residuals[0, y, x], zero, zero, zero, zero
            if terms > 1:
                w1, r1 = weights[1, y, x], residuals[1, y, x]
            if terms > 2:
                w2, r2 = weights[2, y, x], residuals[2, y, x]
            if w0 + w1 + w2 <= 0:
                continue
            point = points[y, x, 0], points[y, x, 1], points[y, x, 2]
            a, b = _jacobian(first, point, layers[0, 1, y, x], layers[0, 2, y, x]), nothing
            if terms > 1:
                b = _jacobian(last, point, layers[1, 1, y, x], layers[1, 2, y, x])
            for i in range(4):
                apart = w2 * (b[i] - a[i])
                by_a, by_b = w0 * a[i] - apart, w1 * b[i] + apart
                for j in range(4):
                    system[y, x, i, j] = by_a * a[j] + by_b * b[j]
                system[y, x, i, 4] = -(w0 * a[i] * r0 + w1 * b[i] * r1 + apart * r2)


@kernel
def _jacobian(camera: tuple, point: tuple, across: float, down: float) -> tuple:
    """Of one camera's brightness, with these slopes, by a texel's unknowns."""
    p, slip = camera
    u, v, near = projected(p, point[0], point[1], point[2])
    a, b, c = across * near, down * near, -(across * u + down * v) * near
    return (
        a * p[0][0] + b * p[1][0] + c * p[2][0],
        a * p[0][1] + b * p[1][1] + c * p[2][1],
        a * p[0][2] + b * p[1][2] + c * p[2][2],
        across * slip[0] + down * slip[1],
    )
