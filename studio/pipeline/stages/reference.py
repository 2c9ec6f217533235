"""The reference frame, and the face in each of its pictures."""

from dataclasses import replace

import numpy as np

from recon.landmarks import layout
from recon.landmarks.search import find_in_views
from recon.settings import NoSettings
from studio.pipeline.stage import Context, Inputs, Job, Stage
from studio.store.output import StageOutput
from studio.store.schema import DETECTION, Detection
from studio.store.stored import Stored

_MOST_TRIES = 60


def _run(context: Context[NoSettings]) -> None:
    job, footage = context.job, context.take.footage

    def detect(frame: int) -> Detection:
        images = footage.frame(frame, colour=True).images
        return Detection(frame, find_in_views(images)[:, : layout.COUNT])

    found = detect(job.reference)
    if job.seeks_reference and np.isnan(found.pixels).all():
        for frame in job.frames[:: -(-len(job.frames) // _MOST_TRIES)][1:]:
            context.check_cancel()
            if np.isfinite(find_in_views(footage.frame(frame).images, quick=True)).any():
                found = detect(frame)
                break
    context.stored.write(DETECTION, found)


def reference_inputs(job: Job) -> Inputs:
    """What decides the reference frame."""
    return {"frames": str(job.frames) if job.seeks_reference else job.reference}


def _with_reference(job: Job, output: StageOutput) -> Job:
    frame = Stored({DETECTION.stage: output}).read(DETECTION).frame
    return replace(job, reference=frame, seeks_reference=False)


STAGE = Stage(
    "reference",
    "Reference frame",
    NoSettings,
    _run,
    revision=2,
    inputs=reference_inputs,
    preliminary=True,
    settles=_with_reference,
)
