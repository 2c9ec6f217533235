"""Running the tracker along a take: frames are prepared ahead, and a lost face is searched for."""

from collections.abc import Generator, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from calibration.camera import Camera
from recon.deform.morphable import Prior
from recon.model import FaceModel
from recon.neutral.fitting import Neutral
from recon.observation.observer import Observation
from recon.tracking import tuning
from recon.tracking.confidence import DOUBTFUL_BELOW, LOST_BELOW
from recon.tracking.effort import EFFORTS
from recon.tracking.frames import FrameInput, PreparedFrame
from recon.tracking.measurement import Reference, TrackedFrame, TrackerState
from recon.tracking.method import TrackingMethod
from recon.tracking.preparing import Preparer
from recon.tracking.tracker import Stopwatch, Tracker, untimed
from recon.views import relative_to


@dataclass(frozen=True)
class Checkpoint:
    """All that one frame hands to the next.

    Attributes:
        rois: (2, k, 3) float32 regions of interest of this frame and the next. They lag, so that
            the next frame can be prepared while this one is solved.
        unsure_for: how many frames in a row have had too little confidence.
    """

    state: TrackerState
    rois: np.ndarray
    unsure_for: int = 0

    @property
    def lost(self) -> bool:
        """Whether too little skin was recognised to call the mesh a measurement."""
        return bool(self.state.confidences.max() < LOST_BELOW)


Step = tuple[TrackedFrame, Checkpoint]


class SequenceTracker:
    """Follows one actor from the `reference` frame, to which `neutral` was fitted.

    `settings` has the fields of `TrackerSettings` and of the method's own. The skin is also learnt
    from the `anchors`: frames in which it looks different.

    Attributes:
        measurement: the method's model of this actor's skin.
        first: the reference frame.
    """

    def __init__(
        self,
        method: TrackingMethod,
        settings: Any,
        model: FaceModel,
        neutral: Neutral,
        cameras: Sequence[Camera],
        reference: FrameInput,
        anchors: Iterable[FrameInput] = (),
        prior: Prior | None = None,
        timed: Stopwatch = untimed,
    ) -> None:
        cameras, self._timed = relative_to(cameras, neutral.world_from_head), timed
        effort, self._prepare = (
            EFFORTS[settings.quality],
            Preparer(model, neutral, cameras, settings),
        )
        neutral = replace(neutral, pixel_size=self._prepare.pixel_size)
        roi = self._prepare.roi(neutral.vertices)
        first = self._prepare(reference, roi, thorough=True)
        own = {one.name: getattr(settings, one.name) for one in fields(method.settings)}
        self.measurement = method.start(
            Reference(model, neutral, cameras, first, prior, effort),
            method.settings(**own),
        )
        self._tracker = Tracker(self.measurement, settings, timed)
        frame = self._tracker.reference
        self.first: Step = frame, Checkpoint(frame.state, np.stack([roi, roi]))
        # All are found before any is remembered, so that each is tied to the reference alone.
        for found, _ in list(filter(None, map(self.find, anchors if effort.anchor_frames else ()))):
            if found.state.confidence >= tuning.ANCHOR_CONFIDENCE:
                facing = found.seen.facing(found.state.vertices, model.triangles)
                self.measurement.remember(found.seen.views, found.state, facing)

    def follow(
        self, last: Checkpoint, before: FrameInput, onward: Iterable[FrameInput]
    ) -> Generator[Step]:
        """Track frame after frame, from a checkpoint and its frame, in either direction."""
        seen, inputs = self._prepare(before, last.rois[0]).seen, iter(onward)

        def prepare(roi: np.ndarray) -> PreparedFrame | None:
            frame = next(inputs, None)
            return self._prepare(frame, roi) if frame else None

        with ThreadPoolExecutor(1, "close-ups") as pool:
            coming = pool.submit(prepare, last.rois[1])
            while True:
                with self._timed("waiting for pictures"):
                    if (prepared := coming.result()) is None:
                        return
                coming = pool.submit(prepare, self._prepare.roi(last.state.vertices))
                frame, last = self._step(last, seen, prepared)
                seen = frame.seen
                yield frame, last

    def find(self, frame: FrameInput) -> Step | None:
        """The face in a frame, from its landmarks and with no frame before it."""
        if (fit := self.measurement.locate(frame)) is None:
            return None
        roi = self._prepare.roi(self.measurement.shapes.posed(fit))
        found = self._tracker.acquire(fit, self._prepare(frame, roi))
        return found, Checkpoint(found.state, np.stack([roi, roi]))

    def _step(self, last: Checkpoint, before: Observation, prepared: PreparedFrame) -> Step:
        rois = np.stack([last.rois[1], self._prepare.roi(last.state.vertices)])
        if np.abs(rois[1] - rois[0]).mean() > tuning.ROI_JUMP:  # as when it was found again
            rois[0], prepared = rois[1], self._prepare(prepared.input, rois[1])
        frame = self._tracker.track(last.state, before, prepared)
        if _is_hidden(prepared.input, frame.state):
            hidden = replace(frame.state, confidences=0 * frame.state.confidences)
            frame = replace(frame, state=hidden)
        now, confidence = Checkpoint(frame.state, rois), _overall(frame.state)
        if confidence >= tuning.SEARCH_BELOW:
            search = last.unsure_for > 0 or confidence < tuning.SLUMP * _overall(last.state)
        else:
            free = prepared.input.landmarks is not None  # they have been searched for already
            search = free or last.unsure_for % tuning.SEARCH_EVERY == 0
        if search:
            with self._timed("recovery"):
                found = self.find(prepared.input)
            if found and _overall(found[0].state) > tuning.CLEARLY_BETTER * confidence:
                (frame, now), confidence = found, _overall(found[0].state)
        # A lost face waits where it was last known, rather than chase whatever moves.
        state = replace(last.state, confidences=now.state.confidences) if now.lost else now.state
        unsure_for = last.unsure_for + 1 if confidence < tuning.SEARCH_BELOW else 0
        return replace(frame, state=state), Checkpoint(state, now.rois, unsure_for)


def _is_hidden(frame: FrameInput, state: TrackerState) -> bool:
    """Flow follows some of whatever is in front. Without landmarks, that is too little to go by."""
    unseen = frame.landmarks is not None and np.isnan(frame.landmarks).all()
    return bool(unseen and state.confidences.max() < DOUBTFUL_BELOW)


def _overall(state: TrackerState) -> float:
    """A search helps when the face as a whole is astray, and not when a hand covers the mouth."""
    return float(state.confidences.mean())
