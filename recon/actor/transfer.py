"""Deformation transfer between faces of one topology (Sibbing et al. 2011, §5.3)."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from recon.actor import tuning
from recon.mesh.geometry import area_vectors, unit, vertex_areas


class Transfer:
    """Turns a face's deformations into a form that belongs to no face, and back.

    That form is one (3 m + n, 3) array: each triangle's deformation gradient less the identity,
    transposed, and then each vertex's displacement. It is linear: zero is the face at rest, and
    forms can be scaled and mixed. `apply` minimises Σ area |∇x − gradient|² + Σ area |x − rest −
    displacement|² / TRANSFER_REACH².
    """

    def __init__(self, rest: np.ndarray, triangles: np.ndarray) -> None:
        self._rest, self._triangles = rest.astype(np.float64), triangles
        self._inverse = np.linalg.inv(self._frames(self._rest))
        slopes = self._inverse[..., :2] @ np.array([[-1, 1, 0], [-1, 0, 1]])
        columns = np.broadcast_to(triangles[:, None], slopes.shape)
        rows = np.repeat(np.arange(slopes.size // 3), 3)
        gradient = sp.csr_array((slopes.ravel(), (rows, columns.ravel())))
        areas = np.linalg.norm(area_vectors(self._rest, triangles), axis=1)
        self.weights = np.r_[
            areas.repeat(3), vertex_areas(self._rest, triangles) / tuning.TRANSFER_REACH**2
        ]
        operator = sp.vstack([gradient, sp.eye_array(len(rest))])
        self._divergence = sp.csr_array(operator.T @ sp.diags_array(self.weights))
        self._solve = splu(
            sp.csc_array(self._divergence @ operator),
            "MMD_AT_PLUS_A",
            0,
            options={"SymmetricMode": True},
        ).solve

    def describe(self, vertices: np.ndarray) -> np.ndarray:
        """The form of the deformation from rest to (n, 3) `vertices`."""
        gradients = self._inverse @ self._frames(vertices) - np.eye(3)
        return np.r_[gradients.reshape(-1, 3), vertices - self._rest]

    def apply(self, form: np.ndarray) -> np.ndarray:
        """(n, 3) float32 this face, deformed as a form says."""
        return (self._rest + self._solve(self._divergence @ form)).astype(np.float32)

    def _frames(self, vertices: np.ndarray) -> np.ndarray:
        """(m, 3, 3) whose rows are two sides and the normal."""
        a, b, c = vertices[self._triangles.T]
        return np.stack([b - a, c - a, unit(np.cross(b - a, c - a))], axis=1)
