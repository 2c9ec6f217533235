"""The scale of a rig that has none, from the size of a face."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from calibration.camera import Camera
from calibration.triangulation import triangulate_pixels
from recon.landmarks import layout
from recon.landmarks.triangulation import frontality
from recon.model import FaceModel
from recon.rig import tuning


@dataclass(frozen=True)
class Scale:
    """How many `millimetres` one unit of a rig is, and that figure's relative deviation."""

    millimetres: float
    sigma: float

    @property
    def uncertainty(self) -> float:
        """The share within which nineteen faces of twenty lie, as an operator is told."""
        return 2 * self.sigma


def face_scale(
    model: FaceModel,
    cameras: Sequence[Camera],
    pixels: np.ndarray,
    eye_distance: float | None = None,
) -> Scale:
    """From (k, c, 478, 2) landmarks or NaN, and the millimetres between the pupils if known.

    Otherwise the pupils' distance, the irises' width and the face's size are each taken to be
    average, and their three scales are averaged in turn.
    """
    measured = np.array([_measure(model, cameras, one) for one in pixels])
    usual = np.array([eye_distance or tuning.EYE_DISTANCE, tuning.IRIS_WIDTH, 1.0])
    known = np.isfinite(measured).any(0)
    scales = usual[known] / np.nanmedian(measured[:, known], axis=0)
    if eye_distance:
        spread = np.nanstd(measured[:, 0]) / np.nanmedian(measured[:, 0]) / np.sqrt(len(pixels))
        return Scale(float(scales[0]), float(np.hypot(tuning.GIVEN_SCALE_SIGMA, spread)))
    return Scale(float(np.exp(np.log(scales).mean())), tuning.USUAL_SCALE_SIGMA)


def _measure(model: FaceModel, cameras: Sequence[Camera], pixels: np.ndarray) -> np.ndarray:
    """(3,) the pupils' distance, the irises' width, and the face's size in average faces."""
    frontal = frontality(pixels) * np.isfinite(pixels[..., 0]).any(1)
    best = np.argsort(-frontal)[: tuning.SCALE_VIEWS]
    points = triangulate_pixels([cameras[view] for view in best], pixels[best])
    skin = np.flatnonzero(np.isfinite(points[: layout.COUNT, 0]))
    if len(skin) < 2:
        return np.full(3, np.nan)
    size = np.sqrt(points[skin].var(0).sum() / model.landmarks.on(model.mean)[skin].var(0).sum())
    pupils, camera = points[layout.IRISES[:, 0]], cameras[best[0]]
    rims = camera.rays(np.nan_to_num(pixels[best[0], layout.IRISES[:, 1:]]))
    widths = np.linalg.norm(rims[:, :2] - rims[:, 2:], axis=2).max(1)  # a turn narrows one way
    widths *= np.linalg.norm(pupils - camera.centre, axis=1)
    return np.array([np.linalg.norm(pupils[0] - pupils[1]), widths.mean(), size])
