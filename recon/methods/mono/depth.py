"""The depth that one camera cannot see."""

import numpy as np
from scipy.spatial import cKDTree

from calibration.camera import Camera
from recon.deform.morphable import Fit
from recon.landmarks import layout
from recon.mesh.geometry import unit
from recon.methods.mono import tuning
from recon.model import FaceModel


class Depth:
    """Takes it from the blend shapes, and from the lips' lying on the curve of the teeth."""

    def __init__(self, model: FaceModel, rest: np.ndarray, camera: Camera) -> None:
        self._centre, self._outline = (
            camera.centre.astype("f4"),
            model.landmarks[layout.LIP_OUTLINE],
        )
        apart = cKDTree(self._outline.on(rest)).query(rest)[0]
        self._near_lips = np.exp(-((apart[:, None] / tuning.LIP_REACH) ** 2)).astype(np.float32)
        self._jaw = np.array([name == "jawOpen" for name in model.expression_names], np.float32)
        self._rest, self._opening = (
            self._outline.on(rest),
            self._outline.on(np.tensordot(self._jaw, model.expressions, 1)),
        )

    def of(self, vertices: np.ndarray, posed: np.ndarray, fit: Fit) -> np.ndarray:
        """(n, 3) `vertices`, slid along their lines of sight to the blend shapes' `posed` face."""
        pose, slack = (
            fit.world_from_head,
            self._rest
            + tuning.LIP_BY_JAW * self._jaw @ fit.coefficients[: len(self._jaw)] * self._opening,
        )
        longer = _length(self._outline.on(vertices) @ pose[:3, :2]) - _length(slack[:, :2])
        back = (
            tuning.LIP_FURTHEST
            * np.tanh(tuning.LIP_RETREAT * longer / tuning.LIP_FURTHEST)
            * pose[:3, 2]
        )
        rays = unit(vertices - self._centre)
        wanted = posed - self._near_lips * back.astype(np.float32)
        return vertices + rays * ((wanted - vertices) * rays).sum(1, keepdims=True)


def _length(outline: np.ndarray) -> float:
    """Of one lip, from the (k, 2) outline of both as seen from the front."""
    return float(np.linalg.norm(outline - np.roll(outline, 1, 0), axis=1).sum() / 2)
