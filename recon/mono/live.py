"""Tracking as the actor performs: landmarks, refined by Lucas-Kanade (Cao et al. 2015, §5.1)."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.transform import Rotation

from calibration import rigid
from calibration.camera import Camera
from recon.deform.laplacian import Deformer
from recon.deform.morphable import Fit
from recon.deform.targets import Targets
from recon.kernels import spread
from recon.mesh.anchors import scatter
from recon.mesh.geometry import unit, vertex_normals
from recon.model import FaceModel
from recon.mono.depth import Depth
from recon.mono.kalman import Kalman
from recon.mono.keyframes import Portrait, flow_of
from recon.mono.observation import Marks
from recon.mono.prior import WeightPrior
from recon.mono.tracker import acting, prior_on_changes
from recon.neutral.fitting import Neutral
from recon.views import relative_to

_SPACING = 11.0  # mm between the spots that flow follows
_FLOW_ERROR = 1.0  # mm
_ANCHORED_ERROR = 0.4  # mm, for a spot that is recognised from the reference frame
_LEASH = 4.0  # mm that flow may differ from the coarse fit
_LANDMARK_AGILITY, _POSE_AGILITY = 3.0, 3.0
_STIFFNESS = 100.0
_SQUARELY = 0.45  # cosine


@dataclass(frozen=True)
class LiveFace:
    """(n, 3) vertices and the head's pose, in the reference frame's head axes, and (e,) weights."""

    vertices: np.ndarray
    pose: np.ndarray
    weights: np.ndarray


class LiveTracker:
    """Starts from a grey picture and its landmarks, to which `neutral` was fitted.

    Attributes:
        camera: in the reference frame's head axes.
    """

    def __init__(
        self,
        model: FaceModel,
        neutral: Neutral,
        camera: Camera,
        image: np.ndarray,
        landmarks: np.ndarray,
        prior: WeightPrior | None = None,
    ) -> None:
        rest, self._worn = neutral.vertices, neutral.weights
        (self.camera,) = relative_to([camera], neutral.world_from_head)
        self._shapes, self._prior = acting(model, neutral), prior_on_changes(prior, neutral, 1.0)
        self._marks = Marks(model.landmarks, rest, self.camera, landmarks)
        self._depth = Depth(model, rest, self.camera)
        spots = scatter(rest, model.triangles, _SPACING)
        normals = unit(spots.on(vertex_normals(rest, model.triangles)))
        front = (normals[:, 2] > _SQUARELY) & ~model.regions["neck"][spots.corners[:, 0]]
        self._spots = spots[front]
        portrait = Portrait.of(image, landmarks)
        self._first = portrait.crop, portrait.in_crop(self.camera.project(self._spots.on(rest)))
        self._last: tuple[np.ndarray, np.ndarray] | None = self._first
        self._fit = Fit(np.eye(4), np.zeros(len(self._worn)))
        self._filters = Kalman(_LANDMARK_AGILITY), Kalman(_POSE_AGILITY)
        typical = self._flow(self._first, portrait, self._spots.on(rest), _ANCHORED_ERROR)
        self._deformer = Deformer(rest, model.triangles, typical, _STIFFNESS)

    def track(self, image: np.ndarray, landmarks: np.ndarray | None) -> LiveFace | None:
        """The next frame's face, or None if it has no landmarks."""
        if landmarks is None:
            self._last = None
            return None
        if self._last is None:
            self._fit = Fit(self._marks.pose(landmarks), np.zeros(len(self._worn)))
            self._filters = Kalman(_LANDMARK_AGILITY), Kalman(_POSE_AGILITY)
        portrait, shapes, fit = Portrait.of(image, landmarks), self._shapes, self._fit
        marks = self._marks.targets(
            self._filters[0](landmarks), shapes.posed(fit), fit.world_from_head
        )
        fit = shapes.fit(marks, fit, (8.0, 3.0), self._prior)
        near = self._spots.on(shapes.posed(fit))
        starts, errors = (self._last or self._first, self._first), (_FLOW_ERROR, _ANCHORED_ERROR)
        flows = Targets.joined(
            *spread(lambda which: self._flow(starts[which], portrait, near, errors[which]), 2)
        )
        fit = self._fit = self._steadied(
            shapes.fit(Targets.joined(marks, flows), fit, (1.5,), self._prior)
        )
        guide = shapes.posed(fit)
        vertices = self._depth.of(self._deformer.pull(guide, flows, guide, (1.0,), 2), guide, fit)
        self._last = portrait.crop, portrait.in_crop(self.camera.project(self._spots.on(vertices)))
        return LiveFace(vertices, fit.world_from_head, (self._worn + fit.coefficients).clip(0, 1))

    def _flow(
        self,
        earlier: tuple[np.ndarray, np.ndarray],
        portrait: Portrait,
        near: np.ndarray,
        error: float,
    ) -> Targets:
        points = flow_of(
            earlier[0], portrait.crop, earlier[1], portrait.in_crop(self.camera.project(near))
        )
        rays = self.camera.rays(np.nan_to_num(portrait.in_picture(points)))
        targets = Targets.on_rays(self._spots, near, self.camera.centre, rays, error)
        return targets.weighted(np.isfinite(points[:, 0]) & (targets.misses(near) < _LEASH))

    def _steadied(self, fit: Fit) -> Fit:
        pose = fit.world_from_head
        motion = self._filters[1](
            np.r_[Rotation.from_matrix(pose[:3, :3]).as_rotvec(), pose[:3, 3]]
        )
        return replace(
            fit,
            world_from_head=rigid.compose(Rotation.from_rotvec(motion[:3]).as_matrix(), motion[3:]),
        )
