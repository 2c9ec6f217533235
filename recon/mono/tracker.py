"""The flow tracker for one camera, which landmarks keep on the face (Garrido et al., §6 and §7)."""

from collections.abc import Sequence

import numpy as np

from calibration.camera import Camera
from recon.deform.morphable import Fit, Morphable, Prior
from recon.deform.targets import Targets
from recon.flow.scene import Flow
from recon.model import FaceModel
from recon.mono.depth import Depth
from recon.mono.observation import Marks
from recon.mono.prior import WeightPrior
from recon.neutral.fitting import Neutral
from recon.surfels.fitting import Surfels
from recon.tracking.confidence import DOUBTFUL_BELOW
from recon.tracking.settings import TrackSettings
from recon.tracking.tracker import Face, Instant, Stopwatch, Tracker, untimed

_SPREAD, _COST = 0.15, 10.0  # of a blend shape's weight
_MODEL_TRUST = 0.12  # the blend shapes cannot follow the skin as closely as flow measures it
_STILL = 3.0  # mm; where the shapes move the skin further, their own errors count
_ASTRAY = (2.5, 7.0)  # mm from the landmarks, between which a mesh loses all confidence
_UNLIKE = (0.25, 0.45)  # mean likeness of skin that is too changed to be recognised
_BY_LANDMARKS = (0.25, 0.35)  # the confidence that they alone give, over that range
_MARKS_TRUST = (10.0, 0.3)  # and how much they then count: flow on such skin drifts


def acting(model: FaceModel, neutral: Neutral) -> Morphable:
    """Sparse blend shapes from 0 to 1, as changes to those of the reference frame."""
    most = [not name.startswith(("eyeLook", "tongue")) for name in model.expression_names]
    bounds = np.array([np.zeros(len(most)), most]) - neutral.weights
    return Morphable(
        neutral.vertices, model.expressions, np.full(bounds.shape[1], _SPREAD), bounds, _COST
    )


def prior_on_changes(prior: WeightPrior | None, neutral: Neutral, strength: float) -> Prior | None:
    """The density prior, for the coefficients of `acting`."""

    def pull(changes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        assert prior is not None
        likely, precision = prior.pull(neutral.weights + changes)
        return likely - neutral.weights, strength * precision

    return pull if prior else None


class MonoTracker(Tracker):
    """The `reference` and every later instant must have their landmarks.

    The camera measures the skin across its line of sight, and the blend shapes supply the depth.
    """

    def __init__(
        self,
        model: FaceModel,
        neutral: Neutral,
        cameras: Sequence[Camera],
        reference: Instant,
        settings: TrackSettings,
        timed: Stopwatch = untimed,
        prior: WeightPrior | None = None,
    ) -> None:
        super().__init__(model, neutral, cameras, reference.images, settings, timed, by_flow=True)
        self._shapes, self._prior = (
            acting(model, neutral),
            prior_on_changes(prior, neutral, settings.prior_weight),
        )
        self._rest, self._depth = neutral.vertices, Depth(model, neutral.vertices, self._cameras[0])
        self._marks = Marks(model.landmarks, neutral.vertices, self._cameras[0], _pixels(reference))

    def _in_depth(self, vertices: np.ndarray, fit: Fit) -> np.ndarray:
        return self._depth.of(vertices, self._shapes.posed(fit), fit)

    def _cues(self, instant: Instant, near: Face) -> Targets:
        marks = self._marks.targets(_pixels(instant), near.vertices, near.fit.world_from_head)
        masked = instant.edits.masked(self._model, self._cameras, near.vertices)[0]
        trust = np.interp(near.confidence, _BY_LANDMARKS, _MARKS_TRUST)
        shown = ~masked[marks.anchors.corners[:, 0]]
        return Targets.joined(marks.weighted(trust * shown), super()._cues(instant, near))

    def _fit(self, targets: Targets, start: Fit, tolerances: tuple[float, ...]) -> Fit:
        moved = targets.anchors.on(
            self._shapes.posed(Fit(np.eye(4), start.coefficients)) - self._rest
        )
        trust = _MODEL_TRUST / (1 + (moved**2).sum(1) / _STILL**2)
        return self._shapes.fit(targets.weighted(trust), start, tolerances, self._prior)

    def _fit_landmarks(self, instant: Instant) -> Fit | None:
        if np.isnan(pixels := _pixels(instant)).any():
            return None
        fit = Fit(self._marks.pose(pixels), np.zeros(len(self._model.expressions)))
        marks = self._marks.targets(pixels, self._shapes.posed(fit), fit.world_from_head)
        return self._shapes.fit(marks, fit, (10.0, 5.0, 2.0), self._prior)

    def _confidence(self, skin: Surfels | Flow, face: Face, instant: Instant) -> float:
        by_skin = super()._confidence(skin, face, instant)
        if np.isnan(pixels := _pixels(instant)).any():
            return by_skin * (by_skin > DOUBTFUL_BELOW)
        marks = self._marks.targets(pixels, face.vertices, face.fit.world_from_head)
        astray = np.median(marks.misses(marks.anchors.on(face.vertices)))
        assert isinstance(skin, Flow)
        likeness = skin.likeness[self.gauge.at_rest[1].followed].mean()
        least = float(np.interp(likeness, _UNLIKE, _BY_LANDMARKS))
        return max(by_skin, least) * float(np.interp(astray, _ASTRAY, (1, 0)))


def _pixels(instant: Instant) -> np.ndarray:
    assert instant.landmarks is not None
    return instant.landmarks
