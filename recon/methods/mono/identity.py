"""The actor's shape, and the lens, from the landmarks in a few frames."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from calibration import rigid
from calibration.camera import Camera
from recon.deform.expression import whole_face
from recon.deform.morphable import Fit, Morphable
from recon.deform.targets import Targets
from recon.mesh.anchors import Anchors
from recon.methods.mono import tuning
from recon.methods.mono.observation import LandmarkView
from recon.model import FaceModel
from recon.neutral.fitting import Neutral, NeutralHistory, NeutralSettings
from recon.views import choose_pixel_size, relative_to


def plain_camera(name: str, size: tuple[int, int], focal: float = tuning.USUAL_FOCAL) -> Camera:
    """An ideal lens at the origin of a world with y up, and the face looking along z."""
    length, (x, y) = focal * max(size), (np.array(size) - 1) / 2
    matrix = np.array([[length, 0, x], [0, length, y], [0, 0, 1]])
    return Camera(name, size, matrix, camera_from_world=np.diag([1.0, -1, -1, 1]))


def estimate_focal(model: FaceModel, size: tuple[int, int], frames: Sequence[np.ndarray]) -> float:
    """Of the `plain_camera` through which one face best explains each frame's (468, 2) pixels."""
    if not len(frames):
        return tuning.USUAL_FOCAL
    costs, focals = [], tuning.USUAL_FOCAL * 2.0 ** np.array(tuning.FOCAL_OCTAVES)
    for focal in focals:
        observations = [LandmarkView(plain_camera("", size, focal), pixels) for pixels in frames]
        misfit = (joint := JointFit(model, observations, tuning.IDENTITY_SIGMA)).improve(
            tuning.LENS_ROUNDS
        )
        distance = np.median([np.linalg.norm(fit.world_from_head[:3, 3]) for fit in joint.fits])
        unusual = np.log([focal / tuning.USUAL_FOCAL, distance / tuning.USUAL_DISTANCE]) / [
            tuning.FOCAL_SIGMA,
            tuning.DISTANCE_SIGMA,
        ]
        costs.append(tuning.LANDMARK_INDEPENDENCE * misfit + unusual @ unusual)
    chances = np.exp(-(np.array(costs) - min(costs)) / 2)
    return round(float(np.exp(chances @ np.log(focals) / chances.sum())), 3)


def fit_expressions(
    model: FaceModel, size: tuple[int, int], frames: Sequence[np.ndarray]
) -> list[Fit]:
    """Each frame's pose and expression before a `plain_camera`, from its (468, 2) pixels."""
    observations = [LandmarkView(plain_camera("", size), pixels) for pixels in frames]
    (joint := JointFit(model, observations, tuning.IDENTITY_SIGMA)).improve(tuning.IDENTITY_ROUNDS)
    return joint.fits


def fit_from_one(
    model: FaceModel, observations: Sequence[LandmarkView], settings: NeutralSettings
) -> tuple[Neutral, NeutralHistory]:
    """The face in the first of the observations, from landmarks alone."""
    start = observations[0].pose(model.landmarks.on(model.mean))
    (camera,) = relative_to([observations[0].camera], start)  # the world's origin may be far away
    joint = JointFit(
        model,
        [replace(one, camera=camera) for one in observations],
        tuning.IDENTITY_SIGMA * settings.identity_freedom,
    )
    face, meshes, residuals = whole_face(model, 1), [], []
    for _ in range(tuning.IDENTITY_ROUNDS):
        joint.improve(1)
        fit = joint.fits[0]
        coefficients = np.r_[joint.identity, fit.coefficients]
        in_head = face.posed(Fit(np.eye(4), coefficients))
        meshes.append(rigid.apply(start @ fit.world_from_head, in_head))
        residuals.append(joint.residual)
    finest = max(settings.finest_pixel, tuning.FINEST_PIXEL)
    pixel_size = choose_pixel_size([observations[0].camera], meshes[-1], finest)
    weights = fit.coefficients[: len(model.expressions)]
    neutral = Neutral(in_head, start @ fit.world_from_head, joint.identity, weights, pixel_size)
    return neutral, NeutralHistory(
        np.array(meshes, "f4"), ("landmarks",) * tuning.IDENTITY_ROUNDS, np.array(residuals)
    )


class JointFit:
    """Each frame's pose and expression, and their common identity, improved in turn.

    Only the landmarks are modelled, as a mesh of loose points.
    """

    def __init__(
        self, model: FaceModel, observations: Sequence[LandmarkView], freedom: float
    ) -> None:
        marks = model.landmarks
        self._mean, self._components = marks.on(model.mean), marks.on(model.identity)
        self._marks, self._face = marks, whole_face(replace(model, identity=model.identity[:0]), 1)
        self._anchors = Anchors.at_vertices(
            np.arange(len(marks), dtype="i4")[:, None].repeat(3, 1), np.arange(len(marks))
        )
        self._observations, self._freedom = observations, freedom
        self.identity, self.residual = np.zeros(len(model.identity)), 0.0
        self.fits = [self._face.at_rest(one.pose(self._mean)) for one in observations]

    def improve(self, rounds: int) -> float:
        """Returns how much the frames' misfits differ.

        What they have in common is the network's own bias, which says nothing of the lens.
        """
        count = len(self.identity)
        bounds = np.repeat([[-np.inf], [np.inf]], count, axis=1)
        shapes = Morphable(self._mean, self._components, np.full(count, self._freedom), bounds)
        for _ in range(rounds):
            rest = self._mean + np.tensordot(self.identity.astype("f4"), self._components, 1)
            expressive = self._face.sampled(self._marks, rest)
            parts = [self._in_head(index, expressive, rest) for index in range(len(self.fits))]
            self.residual = float(np.median(parts[0].residuals(rest)[self._observations[0].known]))
            pooled = Targets.joined(*parts).weighted(1 / len(parts))
            fit = shapes.fit(pooled, Fit(np.eye(4), self.identity), tuning.IDENTITY_FIT)
            self.identity = fit.coefficients
            self.fits = [
                replace(one, world_from_head=one.world_from_head @ fit.world_from_head)
                for one in self.fits
            ]
        usual = np.mean([part.points for part in parts], axis=0)
        precision = np.trace(pooled.information, axis1=1, axis2=2) / 2
        return float(
            precision
            @ pooled.residuals(pooled.anchors.on(usual)).clip(max=tuning.WORST_MISFIT) ** 2
        )

    def _in_head(self, index: int, expressive: Morphable, rest: np.ndarray) -> Targets:
        """Fit one frame; returns what it then asks of the face at rest."""
        fit = self.fits[index]
        targets = self._observations[index].targets(self._anchors, expressive.posed(fit))
        fit = self.fits[index] = expressive.fit(targets, fit, tuning.EXPRESSION_FIT)
        rotation = fit.world_from_head[:3, :3].astype(np.float32)
        points = rest + (targets.points - expressive.posed(fit)) @ rotation
        return replace(
            targets, points=points, information=rotation.T @ targets.information @ rotation
        )
