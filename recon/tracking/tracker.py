"""One frame to the next: predict, measure, deform (Sibbing et al. 2011, §3.3)."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from typing import Generic

import numpy as np

from recon.deform.laplacian import Deformer
from recon.deform.morphable import Fit
from recon.deform.targets import Targets
from recon.tracking import tuning
from recon.tracking.edits import Edits
from recon.tracking.eyelids import Eyelids, lid_anchors
from recon.tracking.frames import FrameInput, PreparedFrame
from recon.tracking.measurement import F, M, MeasurementModel, TrackedFrame, TrackerState
from recon.tracking.method import TrackerSettings
from recon.views import Views, grazing_weight

Stopwatch = Callable[[str], AbstractContextManager[object]]


def untimed(_: str) -> AbstractContextManager[object]:
    """A `Stopwatch` that measures nothing."""
    return nullcontext()


@dataclass(frozen=True)
class _Prediction:
    """A face before it is measured.

    Attributes:
        displacement: (n, 3) from the blend shapes' face, which is what they cannot explain.
        targets: that still hold while it is measured.
    """

    state: TrackerState
    displacement: np.ndarray
    targets: Targets


class Tracker(Generic[M, F]):
    """The loop that all methods share. A frame depends on its arguments alone.

    Attributes:
        reference: the reference frame, as if it had been tracked.
    """

    def __init__(
        self, measurement: MeasurementModel[M, F], settings: TrackerSettings, timed: Stopwatch
    ) -> None:
        self._measurement, self._shapes, self._timed = measurement, measurement.shapes, timed
        start = measurement.reference
        self._model, self._cameras = start.model, start.cameras
        rest, views, eyes = start.neutral.vertices, start.frame.views, start.frame.eyes
        self._eyelids = Eyelids(lid_anchors(start.model.landmarks), rest, eyes)
        motion, (coarse, fine) = self._motion(rest, views, views, Edits()), measurement.at_rest
        self._rough, self._fine = (
            Deformer(
                rest,
                start.model.triangles,
                Targets.joined(*typical).weighted(tuning.USUAL_SUPPORT),
                settings.stiffness,
            )
            for typical in ((motion.targets, coarse), (coarse, fine.targets))
        )
        state = TrackerState(rest, Fit(np.eye(4), np.zeros(len(start.neutral.weights))))
        self.reference = TrackedFrame(state, views, motion, fine, eyes)

    def track(self, last: TrackerState, before: Views, frame: PreparedFrame) -> TrackedFrame[M, F]:
        """Carry the face from the frame that was seen in `before` to the next."""
        with self._timed(self._measurement.timing_names[0]):
            motion = self._motion(last.vertices, before, frame.views, frame.input.edits)
        with self._timed("deformation"):
            prediction = self._predict(last, frame, motion.targets)
        state, skin = self._correct(prediction, frame.views, frame.input)
        return TrackedFrame(state, frame.views, motion, skin, frame.eyes)

    def acquire(self, fit: Fit, views: Views, frame: FrameInput) -> TrackedFrame[M, F]:
        """The face in a frame with none before it, from a `fit` to its landmarks."""
        measurement, state = self._measurement, TrackerState(self._shapes.posed(fit), fit)
        for _ in range(tuning.SEARCH_ROUNDS):
            facing = views.facing(state.vertices, self._model.triangles)
            coarse = measurement.search(views, state.vertices, facing, state.rotation)
            targets = Targets.joined(coarse, measurement.point_targets(frame, state))
            fit = measurement.fit(targets, fit, tuning.SEARCH_FIT)
            vertices = self._rough.deform(
                self._shapes.posed(fit), targets, state.vertices, tuning.SEARCH_DEFORM
            )
            state = TrackerState(measurement.complete(vertices, fit), fit)
        points = measurement.point_targets(frame, state)
        motion = self._motion(state.vertices, views, views, frame.edits)
        for _ in range(tuning.SETTLING_ROUNDS):
            prediction = _Prediction(state, self._displacement(state), points)
            state, skin = self._correct(prediction, views, frame)
        return TrackedFrame(state, views, motion, skin)

    def _motion(self, vertices: np.ndarray, before: Views, after: Views, edits: Edits) -> M:
        masked = edits.masked(self._model, self._cameras, vertices)
        return self._measurement.motion(vertices, before, after, masked)

    def _predict(self, last: TrackerState, frame: PreparedFrame, moved: Targets) -> _Prediction:
        """The last mesh, moved as the skin and the lids moved; the blend shapes fill in between."""
        displacement, edits = self._displacement(last), frame.input.edits

        def carried(targets: Targets, start: Fit) -> _Prediction:
            explained = replace(targets, points=targets.points - targets.anchors.on(displacement))
            fit = self._measurement.fit(explained, start, tuning.PREDICTION_FIT)
            rotation = fit.world_from_head[:3, :3] @ last.rotation.T
            rotated = displacement @ rotation.T.astype(np.float32)
            return _Prediction(
                TrackerState(self._shapes.posed(fit) + rotated, fit), rotated, targets
            )

        points = self._measurement.point_targets(frame.input, last)
        guess = carried(Targets.joined(moved, points), last.fit)
        masked = edits.masked(self._model, self._cameras, guess.state.vertices)
        free = self._eyelids.left_alone(frame.eyes, masked, edits)
        lids = self._eyelids.targets(
            frame.eyes, guess.state.vertices, guess.state.rotation[:, 1], free
        )
        if lids.information.any():
            points = Targets.joined(points, lids)
            guess = carried(Targets.joined(moved, points), guess.state.fit)
        start = guess.state.vertices
        vertices = self._rough.deform(
            start, guess.targets, start, tuning.PREDICTION_DEFORM, _steps(edits)
        )
        return _Prediction(
            replace(guess.state, vertices=vertices),
            guess.displacement,
            Targets.joined(moved.weighted(tuning.MOTION_WEIGHT), points),
        )

    def _correct(
        self, prediction: _Prediction, views: Views, frame: FrameInput
    ) -> tuple[TrackerState, F]:
        """Draw a face that is within a millimetre or two onto its own skin, coarse to fine."""
        measurement, steps = self._measurement, _steps(frame.edits)
        vertices, rotation = prediction.state.vertices, prediction.state.rotation
        with self._timed(measurement.timing_names[1]):
            facing = views.facing(vertices, self._model.triangles)
            facing[frame.edits.masked(self._model, self._cameras, vertices)] = 0
            coarse = measurement.coarse(views, vertices, facing, rotation)
        with self._timed("deformation"):
            targets = Targets.joined(prediction.targets, coarse)
            fit = measurement.fit(targets, prediction.state.fit, tuning.COARSE_FIT)
            prior = self._shapes.posed(fit) + np.float32(tuning.MEMORY) * prediction.displacement
            start = vertices + _unmeasured(facing) * (prior - vertices)
            vertices = self._rough.deform(prior, targets, start, tuning.COARSE_DEFORM, steps)
            vertices = measurement.complete(vertices, fit)
        with self._timed(measurement.timing_names[1]):
            skin = measurement.fine(views, vertices, facing, rotation)
        with self._timed("deformation"):
            targets = Targets.joined(targets, skin.targets)
            vertices = self._fine.deform(prior, targets, vertices, tuning.FINE_DEFORM, steps)
        state = TrackerState(measurement.complete(vertices, fit), fit)
        # In single precision, as it is stored, so that a resumed run gives the same result.
        confidence = float(np.float32(measurement.confidence(skin, state, frame)))
        return replace(state, confidence=confidence), skin

    def _displacement(self, state: TrackerState) -> np.ndarray:
        return state.vertices - self._shapes.posed(state.fit)


def _steps(edits: Edits) -> int:
    return tuning.PCG_STEPS_WITH_POINTS if edits.points else tuning.PCG_STEPS


def _unmeasured(facing: np.ndarray) -> np.ndarray:
    """(n, 1) from 0 to 1. Such skin starts from the prior mesh, or it would keep its drift."""
    second_best = np.sort(facing, axis=0)[-min(2, len(facing))]
    return (1 - grazing_weight(second_best)).astype(np.float32)[:, None]
