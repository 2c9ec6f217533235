"""The subdivided face that carries the detail."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from recon.atlas import sample
from recon.mesh.geometry import vertex_normals
from recon.mesh.topology import catmull_clark, split_quads

_FEWEST_VERTICES = 100_000
_FAITHFUL = 0.5  # a closer fit also brings out the tracked vertices' noise
_MARGIN = 0.004  # of the UV square, which stays empty


class DenseMesh:
    """A smooth surface through a tracked mesh with (q, 4) `quads` and (n, 2) `uv`.

    Catmull-Clark subdivision alone would shrink the face, so the control points are those whose
    surface lies closest to the tracked one.
    """

    def __init__(self, quads: np.ndarray, uv: np.ndarray) -> None:
        smooth = flat = sp.eye_array(len(uv), format="csr")
        while smooth.shape[0] < _FEWEST_VERTICES:
            flat = catmull_clark(quads, flat.shape[0], smooth=False)[0] @ flat
            step, quads = catmull_clark(quads, smooth.shape[0])
            smooth = step @ smooth
        self._smooth = smooth.astype(np.float32)
        self._wanted = smooth.T @ (_FAITHFUL * flat + (1 - _FAITHFUL) * smooth)
        normal = sp.csc_array(smooth.T @ smooth)
        self._solve = splu(normal, "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True}).solve
        self.quads, self.triangles = quads.astype(np.int32), split_quads(quads)
        self.uv = self.through(uv).clip(_MARGIN, 1 - _MARGIN)

    def through(self, values: np.ndarray) -> np.ndarray:
        """(d, k) float32 from (n, k) values on the tracked vertices."""
        return self._smooth @ self._solve(self._wanted @ values).astype(np.float32)

    def subdivided(self, values: np.ndarray) -> np.ndarray:
        """As `through`, but smoothed and with no solve, for values that need not be met."""
        return self._smooth @ values.astype(np.float32)

    def displaced(self, vertices: np.ndarray, displacement: np.ndarray) -> np.ndarray:
        """(d, 3) from the tracked vertices and an (s, s) float32 map in millimetres."""
        smooth = self.through(vertices)
        return smooth + sample(displacement, self.uv)[:, None] * vertex_normals(
            smooth, self.triangles
        )
