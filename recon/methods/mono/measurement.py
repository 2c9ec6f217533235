"""Flow in one camera, which landmarks keep on the face (Garrido et al. 2013, §6 and §7)."""

import numpy as np

from recon.deform.expression import expression_changes
from recon.deform.morphable import Fit, Prior
from recon.deform.targets import Targets
from recon.landmarks import layout
from recon.methods.mono import MonoSettings, tuning
from recon.methods.mono.depth import Depth
from recon.methods.mono.observation import LandmarkConstraints
from recon.methods.sceneflow.measurement import FlowMeasurement
from recon.neutral.fitting import Neutral
from recon.tracking.frames import FrameInput
from recon.tracking.measurement import Reference, TrackerState
from recon.tracking.tuning import LANDMARK_FIT


def prior_on_changes(prior: Prior | None, neutral: Neutral, strength: float) -> Prior | None:
    """A prior on blend shape weights, as one on their change since the reference frame."""
    if prior is None:
        return None

    def on_changes(changes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        count = len(neutral.weights)
        likely, precision = prior(neutral.weights + changes[:count])
        neck = 0 * changes[count:]
        return np.r_[likely - neutral.weights, neck], np.r_[strength * precision, neck]

    return on_changes


class MonoMeasurement(FlowMeasurement):
    """The camera measures the skin across its line of sight, and the blend shapes supply depth."""

    def __init__(self, reference: Reference, settings: MonoSettings) -> None:
        super().__init__(reference, settings)
        model, neutral, (camera,) = reference.model, reference.neutral, reference.cameras
        self.shapes = expression_changes(model, neutral.vertices, neutral.weights, sparse=True)
        self._prior = prior_on_changes(reference.prior, neutral, settings.prior_weight)
        self.silhouette_weight = tuning.SILHOUETTE_WEIGHT
        self._depth = Depth(model, neutral.vertices, camera)
        self._landmarks = LandmarkConstraints(
            model.landmarks, neutral.vertices, camera, _pixels(reference.frame.input)
        )

    def complete(self, vertices: np.ndarray, fit: Fit) -> np.ndarray:
        """Slide the vertices along their lines of sight, to the blend shapes' depth."""
        return self._depth.of(vertices, self.shapes.posed(fit), fit)

    def landmark_weight(self, last: TrackerState) -> float:
        """They count for more, the less the last frame's skin was recognised."""
        return float(
            np.interp(last.confidences[-1], tuning.LANDMARK_CONFIDENCE, tuning.LANDMARK_WEIGHT)
        )

    def fit(self, targets: Targets, start: Fit, tolerances: tuple[float, ...]) -> Fit:
        """The pose comes from still skin, since the shapes' own errors would tilt the head.

        The shapes then follow all of it: what they leave has no depth, so a jaw that they opened
        only half would drop without swinging back.
        """
        targets, counts = _thinned(targets)
        unposed = self.shapes.posed(Fit(np.eye(4), start.coefficients))
        moved = targets.anchors.on(unposed - self.reference.neutral.vertices)
        weights = counts * tuning.MODEL_WEIGHT / (1 + (moved**2).sum(1) / tuning.STILL**2)
        # Only the network's points have slack, and its errors change with the expression.
        weights *= np.where(np.greater(targets.slack, 0), tuning.NETWORK_IN_POSE, 1)
        posed = self.shapes.fit(targets.weighted(weights), start, tolerances, self._prior)
        everywhere = targets.blurred(tuning.SHAPE_SIGMA).weighted(counts * tuning.SHAPE_WEIGHT)
        return self.shapes.fit(everywhere, posed, tuning.SHAPE_FIT, self._prior, hold_pose=True)

    def locate(self, frame: FrameInput) -> Fit | None:
        """Fit to the landmarks that came with the frame."""
        if np.isnan(pixels := _pixels(frame)).any():
            return None
        fit = self.shapes.at_rest(self._landmarks.pose(pixels))
        marks = self._landmarks.targets(pixels, self.shapes.posed(fit), fit.world_from_head)
        return self.shapes.fit(marks, fit, LANDMARK_FIT, self._prior)


def _thinned(targets: Targets) -> tuple[Targets, np.ndarray]:
    """With fewer of flow's anchors, which have no slack, and (k,) how many each stands for."""
    flow = np.broadcast_to(np.equal(targets.slack, 0), len(targets.points))
    kept = np.flatnonzero(~flow | (np.cumsum(flow) % tuning.FIT_STRIDE == 0))
    return targets[kept], np.where(flow[kept], tuning.FIT_STRIDE, 1)


def _pixels(frame: FrameInput) -> np.ndarray:
    assert frame.landmarks is not None
    return frame.landmarks[0, : layout.COUNT]
