"""Reading or tracking one stored frame again, to see what is too bulky to store."""

from functools import cached_property, partial

from recon.methods import METHODS, track_settings
from recon.observation.observer import Observation
from recon.tracking.frames import FrameInput
from recon.tracking.measurement import MeasurementModel, TrackedFrame
from recon.tracking.preparing import Preparer
from recon.tracking.sequence import SequenceTracker
from recon.views import relative_to
from studio.footage import Footage
from studio.pipeline.anchors import anchor_frames
from studio.pipeline.surveying import find_actor
from studio.store.result import Result
from studio.store.schema import CHECKPOINT, EDITS, FEATURES, NEUTRAL, PEOPLE
from studio.store.stored import Stored


class Replay:
    """Tracking is deterministic, so a frame comes out again just as it was stored.

    `footage` is the result's, aligned. What comes out is in the reference frame's head axes.
    """

    def __init__(self, result: Result, footage: Footage) -> None:
        assert result.rig is not None
        self._result, self._footage, self._cameras = result, footage, result.rig.cameras
        self._stored, self._reference = Stored.of(result), result.reference
        self._model, self._neutral = self._stored.model(), self._stored.read(NEUTRAL)
        self._people = self._stored.read(PEOPLE)
        cameras = relative_to(self._cameras, self._neutral.world_from_head)
        self._settings = track_settings()(**result.stages["track"].status.settings)
        self._prepare = Preparer(self._model, self._neutral, cameras, self._settings)

    @property
    def measurement(self) -> MeasurementModel:
        """The method's model of the skin."""
        return self._tracker.measurement

    def seen(self, index: int) -> Observation:
        """What `frame` has as `seen`, at a fraction of the cost."""
        given, roi = self._input(index), self._stored.read_frame(CHECKPOINT, index).rois[0]
        return self._prepare(given, roi, thorough=index == self._reference).seen

    def frame(self, index: int) -> TrackedFrame:
        """A frame with all that was measured in it."""
        if index == self._reference:
            return self._tracker.first[0]
        before = index + (1 if index < self._reference else -1)
        last, previous = self._stored.read_frame(CHECKPOINT, before), self._input(before)
        ((frame, _),) = self._tracker.follow(last, previous, [self._input(index)])
        return frame

    @cached_property
    def _tracker(self) -> SequenceTracker:
        return SequenceTracker(
            METHODS[self._result.method],
            self._settings,
            self._model,
            self._neutral,
            self._cameras,
            self._input(self._reference),
            anchor_frames(self._footage, self._stored),
        )

    def _input(self, index: int) -> FrameInput:
        stored = self._stored
        features = stored.read_frame(FEATURES, index) if stored.has_frame(FEATURES, index) else None
        images = self._footage.frame(index, colour=True).images
        edits = stored.read_frame(EDITS, index)
        search = partial(find_actor, self._people, self._footage, index)
        return FrameInput(images, edits, features.pixels[None] if features else None, search)
