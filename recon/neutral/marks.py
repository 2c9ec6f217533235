"""The face's size and pose, from its triangulated landmarks."""

import numpy as np
from numpy.typing import ArrayLike

from calibration import rigid
from calibration.errors import MienError
from recon.deform.targets import Targets
from recon.landmarks.triangulation import Landmarks
from recon.model import FaceModel
from recon.neutral import tuning
from recon.observation.constraints import landmark_sigmas
from recon.observation.tuning import LANDMARK_SLACK


def face_size(model: FaceModel, landmarks: Landmarks) -> float:
    """How many times as large as the average face the landmarks are."""
    average = model.landmarks.on(model.mean)[landmarks.known]
    return float(np.sqrt(landmarks.points[landmarks.known].var(0).sum() / average.var(0).sum()))


def rough_pose(model: FaceModel, landmarks: Landmarks) -> np.ndarray:
    """(4, 4) `world_from_head` that lays the average face on the landmarks."""
    size = face_size(model, landmarks)
    if not tuning.PLAUSIBLE_SIZE[0] < size < tuning.PLAUSIBLE_SIZE[1]:
        raise MienError(
            f"With this rig the face measures {size:.3g} times an average one. Check the rig's "
            "units and the size of the board's squares, and that it is the rig of this take."
        )
    average = model.landmarks.on(model.mean).astype(np.float64)
    return rigid.align(average[landmarks.known], landmarks.points[landmarks.known])


def sigmas_with(placed: ArrayLike) -> np.ndarray:
    """(468,) standard deviations in mm, given which points the operator placed."""
    return np.where(placed, tuning.PLACED_SIGMA, landmark_sigmas())


def landmark_targets(
    model: FaceModel, landmarks: Landmarks, head_from_world: np.ndarray
) -> Targets:
    """All 468; those that are unknown have no weight."""
    precision = landmarks.known / sigmas_with(landmarks.placed.any(0)) ** 2
    points = np.nan_to_num(rigid.apply(head_from_world, landmarks.points)).astype(np.float32)
    information = np.eye(3, dtype=np.float32) * precision.astype(np.float32)[:, None, None]
    return Targets(model.landmarks, points, information, LANDMARK_SLACK)
