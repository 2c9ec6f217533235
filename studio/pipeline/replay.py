"""Tracking one stored frame again, to see what is too bulky to store."""

from recon.methods import METHODS, track_settings
from recon.tracking.frames import FrameInput
from recon.tracking.measurement import TrackedFrame
from recon.tracking.sequence import SequenceTracker
from studio.footage import Footage
from studio.pipeline.anchors import anchor_frames
from studio.store.result import Result
from studio.store.schema import CHECKPOINT, EDITS, FEATURES, NEUTRAL
from studio.store.stored import Stored


class Replay:
    """Tracking is deterministic, so a frame comes out again just as it was stored.

    Attributes:
        measurement: the method's model of the skin.
    """

    def __init__(self, result: Result, footage: Footage) -> None:
        assert result.rig is not None
        self._footage, self._stored, self._reference = footage, Stored.of(result), result.reference
        self._tracker = SequenceTracker(
            METHODS[result.method],
            track_settings()(**result.stages["track"].status.settings),
            self._stored.model(),
            self._stored.read(NEUTRAL),
            result.rig.cameras,
            self._input(result.reference),
            anchor_frames(footage, self._stored),
        )
        self.measurement = self._tracker.measurement

    def frame(self, index: int) -> TrackedFrame:
        """A frame with all that was measured in it."""
        if index == self._reference:
            return self._tracker.first[0]
        before = index + (1 if index < self._reference else -1)
        last, previous = (
            self._stored.read_frame(CHECKPOINT, before),
            self._input(before),
        )
        ((frame, _),) = self._tracker.follow(last, previous, [self._input(index)])
        return frame

    def _input(self, index: int) -> FrameInput:
        stored = self._stored
        features = stored.read_frame(FEATURES, index) if stored.has_frame(FEATURES, index) else None
        images, edits = (
            self._footage.frame(index, colour=True).images,
            stored.read_frame(EDITS, index),
        )
        return FrameInput(images, edits, features.pixels[None] if features else None)
