"""Looking for the face in frames from all over a take."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress

import numpy as np

from calibration.errors import MienError
from recon.landmarks import layout
from recon.landmarks.search import follow_in_views
from recon.rig.matching import Instant
from studio.footage import Footage
from studio.store.schema import ALIGNED_SURVEY, SURVEY, Survey
from studio.store.stored import Stored

Report = Callable[[int, int], None]

_FRAMES_PER_SAMPLE, _FEWEST_SAMPLES, _MOST_SAMPLES = 6, 4, 16


def survey_frames(footage: Footage) -> list[int]:
    """Evenly spaced, from the first to the last."""
    count = np.clip(footage.frame_count // _FRAMES_PER_SAMPLE, _FEWEST_SAMPLES, _MOST_SAMPLES)
    return np.unique(np.linspace(0, footage.frame_count - 1, count).astype(int)).tolist()


def survey(footage: Footage, frames: Iterable[int], report: Report) -> Survey:
    """Those of the frames in which some camera sees a face."""
    frames, found = list(frames), dict[int, np.ndarray]()
    last = np.full((len(footage.names), layout.WITH_IRISES, 2), np.nan)
    for done, frame in enumerate(frames, 1):
        with suppress(MienError):  # damage is reported when tracking gets there
            last = follow_in_views(footage.frame(frame, colour=True).images, last)
            if np.isfinite(last).any():
                found[frame] = last
        report(done, len(frames))
    return Survey(tuple(found), np.reshape([*found.values()], (-1, *last.shape)))


def read_survey(stored: Stored) -> Survey:
    """Of the footage as it is used."""
    return stored.read(ALIGNED_SURVEY if stored.has(ALIGNED_SURVEY) else SURVEY)


def instants(footage: Footage, found: Survey, most: int, report: Report) -> Iterator[Instant]:
    """Some frames of a survey in which two cameras see the face, with those on either side."""
    usable = np.flatnonzero(np.isfinite(found.pixels[:, :, 0, 0]).sum(1) >= 2)
    chosen = usable[np.unique(np.linspace(0, len(usable) - 1, min(most, len(usable))).astype(int))]
    for done, index in enumerate(chosen):
        report(done, len(chosen))
        frame = found.frames[index]
        with suppress(MienError):
            around = range(max(frame - 1, 0), min(frame + 2, footage.frame_count))
            images = {other - frame: footage.frame(other).images for other in around}
            yield Instant(images.pop(0), found.pixels[index, :, : layout.COUNT], images)
