"""For a rig whose file gives no units: its scale, from the size of the face."""

from dataclasses import replace

import numpy as np

from calibration.formats.entries import MILLIMETRES_IN
from recon import model
from recon.landmarks.triangulation import triangulate
from recon.neutral.marks import face_size
from recon.settings import NoSettings
from studio.pipeline.points import read_points
from studio.pipeline.stage import Context, Inputs, Job, Stage
from studio.pipeline.stages.reference import reference_inputs
from studio.store.output import StageOutput
from studio.store.schema import DETECTION, SCALE, Scale
from studio.store.stored import Stored

# How far a face may be from the average size, for a usual unit to be believed.
_TOLERANCE = {"unstated": 1.3, "arbitrary": 1.08}


def _run(context: Context[NoSettings]) -> None:
    rig, found = context.rig, context.stored.read(DETECTION).pixels
    landmarks = triangulate(rig.cameras, found, read_points(context.job.landmarks, rig.sizes))
    millimetres = 1 / face_size(model.load_model(), landmarks)
    unit = min(MILLIMETRES_IN, key=lambda name: abs(np.log(MILLIMETRES_IN[name] / millimetres)))
    if abs(np.log(MILLIMETRES_IN[unit] / millimetres)) < np.log(_TOLERANCE[rig.units]):
        millimetres = MILLIMETRES_IN[unit]
        context.warn(f"The rig's file gives no units. By the size of the face they are {unit}.")
    else:
        context.warn(
            "The rig's file gives no scale, so the face is taken to be of average size: one unit "
            f"is {millimetres:.4g} mm. Lengths may be off by a tenth."
        )
    context.stored.write(SCALE, Scale(millimetres))


def _inputs(job: Job) -> Inputs:
    assert job.take.rig is not None
    cameras = {f"camera {camera.name}": camera for camera in job.take.rig}
    known = {"units": job.take.rig.units, "points": job.landmarks, "model": model.REVISION}
    return {**cameras, **known, **reference_inputs(job)}


def _scaled(job: Job, output: StageOutput) -> Job:
    assert job.take.rig is not None
    rig = job.take.rig.scaled(Stored({SCALE.stage: output}).read(SCALE).millimetres)
    return replace(job, take=replace(job.take, rig=rig))


STAGE = Stage(
    "scale",
    "Scale",
    NoSettings,
    _run,
    upstream=("reference",),
    inputs=_inputs,
    applies=lambda job: job.take.rig is not None and job.take.rig.units != "mm",
    preliminary=True,
    settles=_scaled,
)
