"""Second-order spherical harmonics for the logarithm of the shading."""

import numpy as np

from recon.detail import tuning


def harmonics(normals: np.ndarray) -> np.ndarray:
    """(..., 9) of (..., 3) unit normals, without their constant factors."""
    x, y, z = np.moveaxis(normals, -1, 0)
    return np.stack([1 + 0 * x, x, y, z, x * y, x * z, y * z, x * x - y * y, 3 * z * z - 1], -1)


def fit_lighting(normals: np.ndarray, shading: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """(9,) float32 coefficients that explain (s, s) log shading at (s, s, 3) normals.

    They minimise Σ loss(harmonics(n) · l − shading) with a Cauchy loss, plus a ridge.
    """
    some = (slice(None, None, max(len(weights) // tuning.LIGHTING_SAMPLES, 1)),) * 2
    used = weights[some] > 0
    basis, shading = harmonics(normals[some][used]).astype(np.float64), shading[some][used]
    robust = weights = weights[some][used]
    for _ in range(tuning.LIGHTING_ROUNDS):
        weighted = basis.T * robust / (robust.sum() + 1e-9)
        lighting = np.linalg.lstsq(
            weighted @ basis + np.diag(tuning.LIGHTING_RIDGE), weighted @ shading
        )[0]
        robust = weights / (1 + ((basis @ lighting - shading) / tuning.LIGHTING_TOLERANCE) ** 2)
    return lighting.astype(np.float32)


def shading_of(lighting: np.ndarray, normals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(...,) log shading at (..., 3) normals, and (..., 3) its gradient with respect to them."""
    level, linear, (xy, xz, yz, sideways, zz) = lighting[0], lighting[1:4], lighting[4:]
    curvature = np.array([[2 * sideways, xy, xz], [xy, -2 * sideways, yz], [xz, yz, 6 * zz]])
    planes = np.ascontiguousarray(np.moveaxis(normals, -1, 0)).reshape(3, -1)  # for long loops
    gradient = curvature @ planes + linear[:, None]
    shading = level - zz + (np.einsum("kn,kn->n", planes, gradient) + linear @ planes) / 2
    shape = normals.shape[:-1]
    return shading.reshape(shape), np.moveaxis(gradient.reshape(3, *shape), 0, -1)
