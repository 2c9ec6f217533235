"""The lips, lids and gaze in the live preview, read as the tracker and the solver read them."""

import numpy as np

from calibration import rigid
from calibration.camera import Camera
from recon.actor.actor import Actor
from recon.actor.eyes import fit_eyeballs
from recon.actor.solving import Solver, SolveSettings
from recon.deform.targets import Targets
from recon.landmarks import layout
from recon.mesh.geometry import unit
from recon.model import FaceModel
from recon.neutral.fitting import Neutral
from recon.observation.constraints import FeatureConstraints
from recon.observation.contours import find_contours
from recon.observation.observer import Observation
from recon.observation.tuning import LANDMARK_FACING
from recon.views import cut_views, from_footage

_FINEST_PIXEL = 0.6  # mm; finer pictures would only cost time
_CORNERS = layout.CORNERS[:4]  # of the right eye, and of the left


class LiveContours:
    """The edges of the lips and lids, without the skin masks, which take most of the time."""

    def __init__(self, model: FaceModel, neutral: Neutral, camera: Camera) -> None:
        self._constraints, self._camera = FeatureConstraints(model), camera
        self._marks, self._normals = model.landmarks, model.landmarks.on(model.broad_normals)
        self._pixel_size = max(neutral.pixel_size, _FINEST_PIXEL)
        self._unmasked = np.zeros((1, len(model.mean)), bool)

    def observe(
        self, image: np.ndarray, landmarks: np.ndarray, vertices: np.ndarray, pose: np.ndarray
    ) -> Observation:
        """From a picture's (478, 2) landmarks, of a face near (n, 3) `vertices` in this pose."""
        near, cameras = self._marks.on(vertices), [self._camera]
        views = cut_views(cameras, [image], near[layout.FEATURES], self._pixel_size)
        pixels = from_footage(views, cameras, landmarks[None])
        facing = (unit(self._camera.centre - near) * (self._normals @ pose[:3, :3].T)).sum(1)
        weights = np.interp(facing, LANDMARK_FACING, (0, 1))[None]
        skin = np.full(views.grey.shape, 255, np.uint8)
        return Observation(
            views, pixels, weights, find_contours(views, pixels, weights), skin, skin
        )

    def targets(self, seen: Observation, vertices: np.ndarray) -> Targets:
        """What the edges ask of (n, 3) `vertices`."""
        return self._constraints.contours(seen, vertices, self._unmasked)[0]


class LiveGaze:
    """It counts from the first frame, whose (478, 2) `landmarks` these are.

    Attributes:
        eye_centres: (2, 3) in head axes.
    """

    def __init__(
        self, model: FaceModel, rest: np.ndarray, camera: Camera, landmarks: np.ndarray
    ) -> None:
        self.eye_centres, self._camera = fit_eyeballs(model.landmarks.on(rest)), camera
        self._marks = model.landmarks[_CORNERS]
        actor = Actor(rest, model.expressions, self.eye_centres)
        self._solver = Solver(model, actor, SolveSettings())
        self._ahead = self._angles(landmarks, rest, np.eye(4))

    def __call__(
        self, landmarks: np.ndarray, vertices: np.ndarray, pose: np.ndarray, weights: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The (e,) weights with those of the eyes' looks, and (2, 2) radians to the left and up."""
        return self._solver.with_gaze(
            weights, self._angles(landmarks, vertices, pose) - self._ahead
        )

    def _angles(self, landmarks: np.ndarray, vertices: np.ndarray, pose: np.ndarray) -> np.ndarray:
        """Each iris is placed by its eye's corners, since the smoothed pose lags the picture."""
        lag = self._camera.project(self._marks.on(vertices)) - landmarks[_CORNERS]
        pupils = landmarks[layout.IRISES].mean(1) + lag.reshape(2, 2, 2).mean(1)
        centre = rigid.apply(rigid.invert(pose), self._camera.centre)
        return self._solver.gaze(np.r_[[centre], self._camera.rays(pupils) @ pose[:3, :3]])
