"""Reading a frame's pictures for the tracker."""

from collections.abc import Sequence

import numpy as np

from calibration.camera import Camera
from recon.mesh.geometry import unit, vertex_areas
from recon.model import FaceModel
from recon.neutral.fitting import Neutral
from recon.observation.observer import Observer
from recon.tracking.effort import EFFORTS
from recon.tracking.frames import FrameInput, PreparedFrame
from recon.tracking.method import TrackerSettings
from recon.views import grazing_weight

_STRIDE = 8  # of the vertices by which cameras are chosen


class Preparer:
    """For `cameras` in the reference frame's head axes.

    Attributes:
        pixel_size: mm, of its close-ups.
        roi: gives the region of interest around (n, 3) vertices.
    """

    def __init__(
        self,
        model: FaceModel,
        neutral: Neutral,
        cameras: Sequence[Camera],
        settings: TrackerSettings,
    ) -> None:
        self._effort = EFFORTS[settings.quality]
        self.pixel_size = max(neutral.pixel_size, self._effort.finest_pixel)
        self._observer = Observer(model, cameras, self.pixel_size, self._effort.mask_pixel)
        self.roi, self._used = (
            self._observer.roi,
            choose_cameras(model, cameras, settings.most_cameras),
        )

    def __call__(self, frame: FrameInput, roi: np.ndarray, thorough: bool = False) -> PreparedFrame:
        """If `thorough`, landmarks are sought in every view."""
        images = [one if view in self._used else None for view, one in enumerate(frame.images)]
        views = len(images) if thorough else self._effort.landmark_views
        return PreparedFrame(frame, self._observer.observe(images, roi, frame.landmarks, views))


def choose_cameras(model: FaceModel, cameras: Sequence[Camera], most: int) -> set[int]:
    """Greedily, those that maximise ∫ log(1 + Σ how squarely each sees the skin) over the face."""
    skin = np.flatnonzero(~model.regions["neck"])[::_STRIDE]
    toward = unit(np.array([one.centre for one in cameras])[:, None] - model.mean[skin])
    facing = (toward * model.broad_normals[skin]).sum(2)
    seen, areas = facing * grazing_weight(facing), vertex_areas(model.mean, model.triangles)[skin]
    chosen: list[int] = []
    while len(chosen) < min(most, len(cameras)):
        gains = np.log1p(seen + seen[chosen].sum(0)) @ areas
        gains[chosen] = -1
        chosen.append(int(gains.argmax()))
    return set(chosen)
