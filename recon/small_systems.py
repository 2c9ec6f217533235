"""Linear systems of three unknowns, for which a call to LAPACK costs more than the solve."""

import numpy as np

from recon.kernels import kernel, leaf


def meet_rays(rays: np.ndarray, weights: np.ndarray, offsets: np.ndarray, ridge: float) -> tuple:
    """For (c, k, 3) unit `rays` that pass k points at these `offsets`, with (c, k) `weights`.

    Returns the (k, 3) shifts s that minimise Σᵥ wᵥ |s − offsetᵥ|² across the rays + ridge |s|², and
    the (k, 3, 3) information of the sum.
    """
    rays, weights, offsets = (np.ascontiguousarray(one, float) for one in (rays, weights, offsets))
    return _meet_rays(rays, weights, offsets, ridge)


@kernel
def _meet_rays(rays: np.ndarray, weights: np.ndarray, offsets: np.ndarray, ridge: float) -> tuple:
    count = rays.shape[1]
    pull = np.empty(3)
    shifts, information = np.empty((count, 3), np.float32), np.zeros((count, 3, 3))
    for point in range(count):
        pull.fill(0)
        for view in range(len(rays)):
            weight = weights[view, point]
            if weight > 0:
                for i in range(3):
                    for j in range(3):
                        across = weight * (
                            1.0 * (i == j) - rays[view, point, i] * rays[view, point, j]
                        )
                        information[point, i, j] += across
                        pull[i] += across * offsets[view, point, j]
        solve_symmetric(information[point], ridge, pull, shifts[point])
    return shifts, information


@leaf
def solve_symmetric(matrix: np.ndarray, ridge: float, wanted: np.ndarray, out: np.ndarray) -> None:
    """Solve (`matrix` + `ridge` I) `out` = `wanted` by cofactors."""
    a, d, f = matrix[0, 0] + ridge, matrix[1, 1] + ridge, matrix[2, 2] + ridge
    b, c, e = matrix[0, 1], matrix[0, 2], matrix[1, 2]
    xx, xy, xz = d * f - e * e, c * e - b * f, b * e - c * d
    yy, yz, zz = a * f - c * c, b * c - a * e, a * d - b * b
    scale = 1 / (a * xx + b * xy + c * xz)
    out[0] = scale * (xx * wanted[0] + xy * wanted[1] + xz * wanted[2])
    out[1] = scale * (xy * wanted[0] + yy * wanted[1] + yz * wanted[2])
    out[2] = scale * (xz * wanted[0] + yz * wanted[1] + zz * wanted[2])
