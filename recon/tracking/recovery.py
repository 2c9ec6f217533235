"""Finding a lost face again, from its landmarks."""

from collections.abc import Sequence

import numpy as np

from calibration.camera import Camera
from calibration.errors import MienError
from recon.deform.morphable import Fit, Morphable
from recon.landmarks import layout
from recon.landmarks.triangulation import triangulate
from recon.model import FaceModel
from recon.neutral.marks import landmark_targets, rough_pose
from recon.tracking import tuning
from recon.tracking.frames import FrameInput


def fit_to_landmarks(
    model: FaceModel, shapes: Morphable, cameras: Sequence[Camera], frame: FrameInput
) -> Fit | None:
    """The pose and expression that fit the landmarks, if two cameras agree on a face."""
    found = frame.search(frame.images) if frame.landmarks is None else frame.landmarks
    found = found[:, : layout.COUNT]
    try:
        landmarks = triangulate(cameras, found, np.full_like(found, np.nan))
        pose = rough_pose(model, landmarks)
    except MienError:
        return None
    marks = landmark_targets(model, landmarks, np.eye(4)).weighted(tuning.LANDMARK_WEIGHT)
    return shapes.fit(marks, shapes.at_rest(pose), tuning.LANDMARK_FIT)
