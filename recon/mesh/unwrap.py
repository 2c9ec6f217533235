"""Texture coordinates for a face in one piece."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from recon.mesh.geometry import area_vectors, unit

_ROUNDS = 40
_UNTANGLING_ROUNDS = 500
_LEAST_AREA = 1e-7  # in a map whose standard deviation is one
_BORDER = 0.01  # of the square, left empty so that filtering does not wrap around


def unwrap(vertices: np.ndarray, triangles: np.ndarray) -> np.ndarray:
    """(n, 2) float32 in the unit square for a face that looks along z with y up.

    A least-squares conformal map, which keeps angles: squares stay square, at varying size.
    """
    areas = area_vectors(vertices, triangles)
    corners = vertices[triangles]
    x_axis = unit(corners[:, 1] - corners[:, 0])
    axes = x_axis + 1j * np.cross(unit(areas), x_axis)
    opposite = np.roll(corners, -2, axis=1) - np.roll(corners, -1, axis=1)
    entries = (
        np.einsum("tkc,tc->tk", opposite, axes) / np.linalg.norm(areas, axis=1)[:, None] ** 0.5
    )
    rows = np.repeat(np.arange(len(triangles)), 3)
    distortion = sp.csr_array((entries.ravel(), (rows, triangles.ravel())))
    energy = distortion.conj().T @ distortion
    solve = splu(sp.csc_array(energy + 1e-9 * sp.eye_array(len(vertices)))).solve

    # Inverse iteration finds the least distorted map without pinning any vertex.
    front = flat = vertices[:, 0] + 1j * vertices[:, 1]
    for _ in range(_ROUNDS):
        flat = solve(flat - flat.mean())
        flat = (flat - flat.mean()) / flat.std()
    flat *= np.exp(1j * np.angle(np.vdot(flat, front)))
    uv = _untangled(np.c_[flat.real, flat.imag], triangles)
    uv -= (uv.min(0) + uv.max(0)) / 2
    return (0.5 + (1 - 2 * _BORDER) * uv / np.ptp(uv, axis=0).max()).astype(np.float32)


def _untangled(uv: np.ndarray, triangles: np.ndarray) -> np.ndarray:
    """Open up the slivers that the map mirrors, at the corners of the eyes and mouth."""
    uv = uv.copy()
    for _ in range(_UNTANGLING_ROUNDS):
        mirrored = area_vectors(np.c_[uv, np.zeros(len(uv))], triangles)[:, 2] < _LEAST_AREA
        if not mirrored.any():
            break
        corners = triangles[mirrored]
        opposite = np.roll(uv[corners], -2, axis=1) - np.roll(uv[corners], -1, axis=1)
        np.add.at(uv, corners, 0.01 * opposite[..., ::-1] * [-1, 1])  # up the area's gradient
    return uv
