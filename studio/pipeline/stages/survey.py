"""The face in frames from all over the take, for its identity, its anchor frames and its lens."""

from contextlib import suppress

import numpy as np

from calibration.errors import MienError
from recon.landmarks import layout
from recon.landmarks.search import follow_in_views
from recon.settings import NoSettings
from studio.pipeline.stage import Context, Stage
from studio.store.schema import SURVEY, Survey

_FRAMES_PER_SAMPLE, _FEWEST_SAMPLES, _MOST_SAMPLES = 6, 4, 16


def _run(context: Context[NoSettings]) -> None:
    footage, found = context.take.footage, dict[int, np.ndarray]()
    count = np.clip(footage.frame_count // _FRAMES_PER_SAMPLE, _FEWEST_SAMPLES, _MOST_SAMPLES)
    frames = np.unique(np.linspace(0, footage.frame_count - 1, count).astype(int)).tolist()
    last = np.full((len(footage.names), layout.WITH_IRISES, 2), np.nan)
    for done, frame in enumerate(frames, 1):
        with suppress(MienError):  # damage is reported when tracking gets there
            last = follow_in_views(footage.frame(frame, colour=True).images, last)
            if np.isfinite(last).any():
                found[frame] = last
        context.progress(done, len(frames))
    pixels = np.reshape([*found.values()], (-1, len(last), layout.WITH_IRISES, 2))
    context.stored.write(SURVEY, Survey(tuple(found), pixels))


STAGE = Stage(
    "survey",
    "Survey",
    NoSettings,
    _run,
    revision=2,
    preliminary=True,
)
