"""The depth that one camera cannot see."""

import numpy as np
from scipy.spatial import cKDTree

from calibration.camera import Camera
from recon.landmarks import layout
from recon.mesh.geometry import unit
from recon.model import FaceModel

_OVER_TEETH = 0.6  # mm that the lips go back for each mm that they lengthen
_FURTHEST = 6.0  # mm; then they lie flat on them
_REACH = 20.0  # mm around the lips


class Depth:
    """Takes it from the blend shapes, and from the lips' lying on the curve of the teeth."""

    def __init__(self, model: FaceModel, rest: np.ndarray, camera: Camera) -> None:
        self._centre, self._outline = (
            camera.centre.astype("f4"),
            model.landmarks[layout.LIP_OUTLINE],
        )
        apart = cKDTree(self._outline.on(rest)).query(rest)[0]
        self._near_lips = np.exp(-((apart[:, None] / _REACH) ** 2)).astype(np.float32)
        self._length = self._length_of(rest, np.eye(4))

    def of(self, vertices: np.ndarray, posed: np.ndarray, pose: np.ndarray) -> np.ndarray:
        """(n, 3) `vertices`, slid along their lines of sight to the blend shapes' `posed` face."""
        longer = self._length_of(vertices, pose) - self._length
        back = _FURTHEST * np.tanh(_OVER_TEETH * longer / _FURTHEST) * pose[:3, 2]
        rays = unit(vertices - self._centre)
        wanted = posed - self._near_lips * back.astype(np.float32)
        return vertices + rays * ((wanted - vertices) * rays).sum(1, keepdims=True)

    def _length_of(self, vertices: np.ndarray, pose: np.ndarray) -> float:
        """Of a lip, seen from the front."""
        outline = self._outline.on(vertices) @ pose[:3, :2]
        return float(np.linalg.norm(outline - np.roll(outline, 1, 0), axis=1).sum() / 2)
