"""Putting right what the face shows to be wrong with the rig and the footage."""

from dataclasses import dataclass, replace

import numpy as np

from calibration.camera import Rig
from calibration.errors import MienError
from recon import model
from recon.settings import setting
from studio.footage.alignment import Alignment
from studio.pipeline.points import read_points
from studio.pipeline.stage import Context, Inputs, Job, Stage
from studio.rigs.findings import corrections_made, final_footage
from studio.rigs.inspection import inspect_take
from studio.store.output import StageOutput
from studio.store.schema import ALIGNED_SURVEY, PEOPLE, RIG_IN_USE, SURVEY, RigInUse
from studio.store.stored import Stored


@dataclass(frozen=True)
class RigSettings:
    """How far the calibration and the timing are trusted."""

    refine: bool = setting(
        True, "Correct the cameras against the skin, where that clearly shows them wrong."
    )
    readout: float = setting(
        0.0,
        "The time from a rolling shutter's top row to its bottom one; negative if it runs upwards.",
        unit="ms",
        range=(-100.0, 100.0),
    )


def _run(context: Context[RigSettings]) -> None:
    stored, placed = context.stored, read_points(context.job.landmarks, context.rig.sizes)
    found = inspect_take(
        model.load_model(),
        context.take.footage,
        context.rig,
        stored.read(SURVEY),
        placed,
        context.progress,
        context.settings.readout / 1000 * context.take.footage.frame_rate,
        stored.read(PEOPLE),
    )
    cameras, refinement = found.rig.cameras, found.refinement
    if refinement and not refinement.is_plausible:
        raise MienError(
            "The rig does not match the footage: most of its cameras are far from where the face "
            "shows them to be. Check that it is the rig that filmed this take, or calibrate again; "
            "the face itself will do, without a board."
        )
    if refinement and context.settings.refine:
        cameras = refinement.cameras
    elif refinement:
        found = replace(found, refinement=replace(refinement, shifts=0 * refinement.shifts))
    for note in corrections_made(found):
        context.warn(note)
    stored.write(ALIGNED_SURVEY, found.survey)
    alignment = zip(*(vars(one).values() for one in final_footage(found).alignment), strict=True)
    matrices, poses = zip(*((c.matrix, c.camera_from_world) for c in cameras), strict=True)
    stored.write(RIG_IN_USE, RigInUse(np.array(matrices), np.array(poses), *alignment))


def _inputs(job: Job) -> Inputs:
    assert job.take.rig is not None
    cameras = {f"camera {camera.name}": camera for camera in job.take.rig}
    points = None if job.take.rig.units == "mm" else job.landmarks
    return {**cameras, "units": job.take.rig.units, "points": points, "model": model.REVISION}


def _corrected(job: Job, output: StageOutput) -> Job:
    assert job.take.rig is not None
    used = Stored({RIG_IN_USE.stage: output}).read(RIG_IN_USE)
    cameras = (
        replace(camera, matrix=matrix, camera_from_world=pose)
        for camera, matrix, pose in zip(job.take.rig, used.matrices, used.poses, strict=True)
    )
    take = job.take.aligned(
        [*map(Alignment, used.sources, used.mirrored, used.delays, used.readouts)]
    )
    return replace(job, take=replace(take, rig=Rig(tuple(cameras))))


STAGE = Stage(
    "rig",
    "Rig check",
    RigSettings,
    _run,
    upstream=("survey",),
    inputs=_inputs,
    applies=lambda job: len(job.take.footage.names) > 1,
    preliminary=True,
    settles=_corrected,
)
