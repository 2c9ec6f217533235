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
from recon.views import Views

_LEAST_FRONTAL = 0.75  # cosine
_ERROR = 0.12  # mm
_NOISE = (0.5, 1.3)  # mm by which a lid must be off for its contour to count at all, and fully
_COVERED = 2.5  # mm by which the lower lid is off when something hides the eye
_RELUCTANCE = 0.3  # the network draws a closing eye too open, by this much of its closing
_SLACK = 8.0  # mm


@dataclass(frozen=True)
class EyeSighting:
    """Both eyes in the camera that sees them most squarely: (2, 16, 2) and (2, 2) pixels."""

    camera: Camera
    contours: np.ndarray
    pupils: np.ndarray


def lid_anchors(landmarks: Anchors) -> Anchors:
    """The 16 points around the right eye, then those around the left."""
    return landmarks[EYES.ravel()]


def look_at_eyes(views: Views, lids: np.ndarray, ahead: np.ndarray) -> EyeSighting | None:
    """Find the eyes near (32, 3) points, on a head that faces `ahead`."""
    frontal = unit(views.centres - lids.mean(0)) @ ahead * views.filmed.any(1)
    view = int(frontal.argmax())
    if frontal[view] < _LEAST_FRONTAL:
        return None
    camera, picture = views.cameras[view], Picture(views.pyramid[0][view])
    eyes = enumerate(camera.project(lids).reshape(2, -1, 2))
    found = [eye_points(picture, eye[0], eye[8], bool(side)) for side, eye in eyes]
    return EyeSighting(camera, *map(np.array, zip(*found, strict=True)))


class Eyelids:
    """Measures the lids against where the network put them in the reference frame."""

    def __init__(self, anchors: Anchors, rest: np.ndarray, sighting: EyeSighting | None) -> None:
        self._anchors = anchors
        self._at_rest = self._heights(sighting, rest, np.array([0, 1, 0]))
        self._open = _opening(anchors.on(rest)[:, 1].reshape(EYES.shape))

    def targets(
        self, sighting: EyeSighting | None, vertices: np.ndarray, up: np.ndarray
    ) -> Targets:
        """For the upper lids of a face near (n, 3) `vertices`."""
        off = self._heights(sighting, vertices, up) - self._at_rest
        opening = _opening((self._anchors.on(vertices) @ up).reshape(EYES.shape) + off)
        still_to_close = np.minimum(_RELUCTANCE * (self._open - opening), opening)
        off[:, layout.UPPER_LID] -= still_to_close.clip(0)
        clear = np.abs(off[:, layout.LOWER_LID]).mean(1) < _COVERED
        need = np.interp(np.abs(off[:, layout.UPPER_LID].mean(1)), _NOISE, (0, 1))
        weights = np.zeros(EYES.shape)
        weights[clear, layout.UPPER_LID] = need[clear, None] / _ERROR**2
        points = self._anchors.on(vertices) + np.nan_to_num(off).reshape(-1, 1) * up
        information = weights.reshape(-1, 1, 1) * np.outer(up, up)
        return Targets(self._anchors, points.astype("f4"), information.astype("f4"), _SLACK)

    def _heights(
        self, sighting: EyeSighting | None, vertices: np.ndarray, up: np.ndarray
    ) -> np.ndarray:
        """(2, 16) millimetres by which each contour lies above the mesh's; NaN if unseen."""
        if sighting is None:
            return np.full(EYES.shape, np.nan)
        points = self._anchors.on(vertices)
        pixels = sighting.camera.project(points).reshape(2, -1, 2)
        step = sighting.camera.project(points[0] + up) - pixels[0, 0]
        return (sighting.contours - pixels) @ step / (step @ step)


def _opening(heights: np.ndarray) -> np.ndarray:
    return heights[:, layout.UPPER_LID] - heights[:, layout.LOWER_LID]
