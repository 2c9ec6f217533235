"""Carrying values on a face over the surfaces that are joined to it."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from recon.mesh.geometry import cotangent_laplacian, vertex_areas


class Continuation:
    """Extends values d from the first `known` of a mesh's vertices to the others, linearly.

    With L the Laplace-Beltrami operator, it minimises

        ∫ bending² |L d|² + |∇d|² + |d|² / reach²

    So d leaves the border with the slope that it has there for about `bending` millimetres, and
    has faded after a few times the `reach`. Both are (N,) lengths on the vertices.
    """

    def __init__(
        self,
        vertices: np.ndarray,
        triangles: np.ndarray,
        known: int,
        reach: np.ndarray,
        bending: np.ndarray,
    ) -> None:
        stiffness = cotangent_laplacian(vertices, triangles)
        areas = vertex_areas(vertices, triangles).clip(1e-3)
        energy = stiffness @ sp.diags_array(bending**2 / areas) @ stiffness + stiffness
        energy = sp.csr_array(energy + sp.diags_array(areas / reach**2))[known:]
        self._pull = -energy[:, :known]
        self._solve = splu(
            sp.csc_array(energy[:, known:]), "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True}
        ).solve

    def __call__(self, values: np.ndarray) -> np.ndarray:
        """(N, k) from the (known, k) values, which come first."""
        return np.r_[values, self._solve(self._pull @ values)]
