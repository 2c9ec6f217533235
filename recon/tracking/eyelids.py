"""Holding the lids to their contours. A blink is too quick, and a lid too smooth, for surfels."""

from dataclasses import dataclass

import numpy as np

from calibration.camera import Camera
from recon.actor.eyes import EYES
from recon.deform.targets import Targets
from recon.landmarks import layout
from recon.landmarks.networks import Picture, eye_points
from recon.mesh.anchors import Anchors
from recon.mesh.geometry import unit
from recon.tracking import tuning
from recon.tracking.edits import Edits
from recon.views import Views


@dataclass(frozen=True)
class EyeObservation:
    """Both eyes in the camera that sees them most squarely: (2, 16, 2) and (2, 2) pixels."""

    view: int
    camera: Camera
    contours: np.ndarray
    pupils: np.ndarray


def lid_anchors(landmarks: Anchors) -> Anchors:
    """The 16 points around the right eye, then those around the left."""
    return landmarks[EYES.ravel()]


def observe_eyes(views: Views, lids: np.ndarray, ahead: np.ndarray) -> EyeObservation | None:
    """Find the eyes near (32, 3) points, on a head that faces `ahead`."""
    frontal = unit(views.centres - lids.mean(0)) @ ahead * views.filmed.any(1)
    view = int(frontal.argmax())
    if frontal[view] < tuning.EYE_LEAST_FRONTAL:
        return None
    camera, picture = views.cameras[view], Picture(views.pyramid[0][view])
    eyes = enumerate(camera.project(lids).reshape(2, -1, 2))
    found = [eye_points(picture, eye[0], eye[8], bool(side)) for side, eye in eyes]
    return EyeObservation(view, camera, *map(np.array, zip(*found, strict=True)))


class Eyelids:
    """Measures the lids against where the network put them in the reference frame."""

    def __init__(self, anchors: Anchors, rest: np.ndarray, seen: EyeObservation | None) -> None:
        self._anchors = anchors
        self._at_rest = self._heights(seen, rest, np.array([0, 1, 0]))
        self._open = _opening(anchors.on(rest)[:, 1].reshape(EYES.shape))

    def targets(
        self, seen: EyeObservation | None, vertices: np.ndarray, up: np.ndarray, free: np.ndarray
    ) -> Targets:
        """For the upper lids of a face near (n, 3) `vertices`, in the (2,) `free` eyes."""
        off = self._heights(seen, vertices, up) - self._at_rest
        opening = _opening((self._anchors.on(vertices) @ up).reshape(EYES.shape) + off)
        still_to_close = np.minimum(tuning.LID_BIAS * (self._open - opening), opening)
        off[:, layout.UPPER_LID] -= still_to_close.clip(0)
        clear = free & (np.abs(off[:, layout.LOWER_LID]).mean(1) < tuning.LID_COVERED)
        need = np.interp(np.abs(off[:, layout.UPPER_LID].mean(1)), tuning.LID_NOISE, (0, 1))
        weights = np.zeros(EYES.shape)
        weights[clear, layout.UPPER_LID] = need[clear, None] / tuning.LID_SIGMA**2
        points = self._anchors.on(vertices) + np.nan_to_num(off).reshape(-1, 1) * up
        information = weights.reshape(-1, 1, 1) * np.outer(up, up)
        return Targets(
            self._anchors, points.astype("f4"), information.astype("f4"), tuning.LID_SLACK
        )

    def left_alone(
        self, seen: EyeObservation | None, masked: np.ndarray, edits: Edits
    ) -> np.ndarray:
        """(2,) whether the operator has neither masked an eye's lids nor placed a point on them."""
        placed = np.isin(EYES, [point[1] for point in edits.points])
        hidden = masked[seen.view if seen else 0, self._anchors.corners[:, 0]].reshape(EYES.shape)
        return ~(placed | hidden).any(1)

    def _heights(
        self, seen: EyeObservation | None, vertices: np.ndarray, up: np.ndarray
    ) -> np.ndarray:
        """(2, 16) millimetres by which each contour lies above the mesh's; NaN if unseen."""
        if seen is None:
            return np.full(EYES.shape, np.nan)
        points = self._anchors.on(vertices)
        pixels = seen.camera.project(points).reshape(2, -1, 2)
        step = seen.camera.project(points[0] + up) - pixels[0, 0]
        return (seen.contours - pixels) @ step / (step @ step)


def _opening(heights: np.ndarray) -> np.ndarray:
    return heights[:, layout.UPPER_LID] - heights[:, layout.LOWER_LID]
