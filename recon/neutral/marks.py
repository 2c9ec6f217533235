"""What the triangulated landmarks ask of the mesh."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from calibration import rigid
from calibration.errors import MienError
from recon.deform.targets import Targets
from recon.landmarks import layout
from recon.landmarks.triangulation import Landmarks
from recon.mesh.geometry import unit, vertex_normals
from recon.model import FaceModel
from recon.neutral import tuning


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


def landmark_sigmas(placed: ArrayLike) -> np.ndarray:
    """(468,) standard deviations in mm, given which points the operator placed."""
    errors = np.full(layout.COUNT, tuning.SKIN_SIGMA)
    errors[layout.FEATURES], errors[layout.OUTLINE] = tuning.FEATURE_SIGMA, tuning.OUTLINE_SIGMA
    return np.where(placed, tuning.PLACED_SIGMA, errors)


def landmark_targets(
    model: FaceModel, landmarks: Landmarks, world_from_head: np.ndarray
) -> Targets:
    """All 468 in head axes; those that are unknown have no weight."""
    errors = landmark_sigmas(landmarks.placed.any(0))
    information = np.eye(3) * (landmarks.known / errors**2)[:, None, None]
    points = np.nan_to_num(rigid.apply(rigid.invert(world_from_head), landmarks.points))
    return Targets(
        model.landmarks, points.astype("f4"), information.astype("f4"), tuning.LANDMARK_SLACK
    )


def along_skin(marks: Targets, vertices: np.ndarray, triangles: np.ndarray) -> Targets:
    """The landmarks without their say in depth, which surfels know far better."""
    normals = unit(marks.anchors.on(vertex_normals(vertices, triangles)))
    # At lids and lips the skin turns inwards, but the edge is still seen from the front.
    normals[layout.FEATURES] = (0, 0, 1)
    depthwise = normals[:, :, None] * normals[:, None, :]
    flatten = np.eye(3, dtype=np.float32) - (1 - tuning.DEPTH_SHARE) * depthwise
    return replace(marks, information=marks.information @ flatten)


def over_openings(marks: Targets, vertices: np.ndarray) -> np.ndarray:
    """(n,) whether a vertex hangs over an eyeball or teeth, which a surfel would take for skin."""
    inside = np.zeros(len(vertices), bool)
    x, y = vertices[:, :1], vertices[:, 1:2]
    for rim in layout.OPENINGS:
        if marks.information[rim].any((1, 2)).all():
            x1, y1 = marks.points[rim, :2].T
            x2, y2 = np.roll(x1, 1), np.roll(y1, 1)
            to_the_right = ((x - x1) * (y2 - y1) < (x2 - x1) * (y - y1)) == (y2 > y1)
            inside |= (((y1 > y) != (y2 > y)) & to_the_right).sum(1) % 2 == 1
    return inside
