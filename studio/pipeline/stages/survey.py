"""For one camera: the face in frames from all over the take, for its lens and its identity."""

from contextlib import suppress

import numpy as np

from calibration.errors import MienError
from recon.landmarks import layout
from recon.landmarks.search import find_landmarks
from recon.settings import NoSettings
from studio.pipeline.stage import Context, Job, Stage
from studio.store.schema import SURVEY, Survey

_SAMPLES = 8


def _run(context: Context[NoSettings]) -> None:
    footage, found = context.take.footage, []
    frames = np.unique(np.linspace(0, footage.frame_count - 1, _SAMPLES).astype(int)).tolist()
    for done, frame in enumerate(frames, 1):
        with suppress(MienError):  # damage is reported when tracking gets there
            (image,) = footage.frame(frame).images
            if image is not None and (pixels := find_landmarks(image, quick=True)) is not None:
                found.append(pixels)
        context.progress(done, len(frames))
    context.stored.write(SURVEY, Survey(np.reshape(found, (-1, layout.COUNT, 2))))


def _applies(job: Job) -> bool:
    return len(job.take.footage.names) == 1 and not (job.actor and job.take.rig)


STAGE = Stage("survey", "Survey", NoSettings, _run, applies=_applies, preliminary=True)
