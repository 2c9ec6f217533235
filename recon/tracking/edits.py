"""What the operator has to say about one frame."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from calibration.camera import Camera
from recon.deform.targets import Targets
from recon.model import FaceModel
from recon.tracking import tuning


@dataclass(frozen=True)
class Edits:
    """Cameras are given by their places in the rig, and pixels are the footage's.

    Attributes:
        regions: of the model, whose skin is not to be measured.
        boxes: a camera, and the left, top, right and bottom of what it is to ignore.
        points: a camera, a landmark's number, and the x and y at which it sees that.
    """

    regions: tuple[str, ...] = ()
    boxes: tuple[tuple[int, float, float, float, float], ...] = ()
    points: tuple[tuple[int, int, float, float], ...] = ()

    def masked(
        self, model: FaceModel, cameras: Sequence[Camera], vertices: np.ndarray
    ) -> np.ndarray:
        """(c, n) whether a camera is to ignore a vertex."""
        masked = np.zeros((len(cameras), len(vertices)), bool)
        for region in self.regions:
            masked |= model.regions[region]
        for camera, *box in self.boxes:
            pixels = cameras[camera].project(vertices)
            masked[camera] |= ((pixels > box[:2]) & (pixels < box[2:])).all(1)
        return masked

    def targets(self, model: FaceModel, cameras: Sequence[Camera], vertices: np.ndarray) -> Targets:
        """Each point draws its landmark onto its ray; two cameras' rays fix its depth too."""
        anchors = model.landmarks[np.array([point[1] for point in self.points], int)]
        sights = [
            (cameras[one].centre, cameras[one].rays(np.array(pixel)))
            for one, _, *pixel in self.points
        ]
        centres, rays = np.reshape(sights, (-1, 2, 3)).transpose(1, 0, 2)
        targets = Targets.on_rays(anchors, anchors.on(vertices), centres, rays, tuning.POINT_SIGMA)
        return replace(targets, slack=tuning.POINT_SLACK)
