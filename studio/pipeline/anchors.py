"""The anchor frames of a take, in which the tracker learns more of the skin."""

from collections.abc import Iterator

from recon.landmarks.poses import most_varied
from recon.tracking import tuning
from recon.tracking.frames import FrameInput
from studio.footage import Footage
from studio.pipeline.surveying import read_survey
from studio.store.schema import DETECTION
from studio.store.stored import Stored


def anchor_frames(footage: Footage, stored: Stored) -> Iterator[FrameInput]:
    """Those of the survey that differ most; they do not depend on the frames that are asked for."""
    survey, count = (
        read_survey(stored),
        min(footage.frame_count // tuning.FRAMES_PER_ANCHOR, tuning.MOST_ANCHORS),
    )
    varied = most_varied(survey.pixels, stored.read(DETECTION).pixels, count)
    for index in sorted(varied):  # a video is quickest read forwards
        images = footage.frame(survey.frames[index], colour=True).images
        yield FrameInput(images, landmarks=survey.pixels[index])
