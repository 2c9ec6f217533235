"""For one camera without a calibration: its focal length, from its metadata or the face."""

import math
from dataclasses import replace

from calibration.camera import Camera, Rig
from recon import model
from recon.landmarks import layout
from recon.methods.mono.identity import estimate_focal, plain_camera
from recon.settings import NoSettings
from studio.pipeline.stage import Context, Job, Stage
from studio.store.output import StageOutput
from studio.store.schema import LENS, SURVEY, Lens
from studio.store.stored import Stored

_FILM_DIAGONAL = math.hypot(36, 24)  # mm
_PLAUSIBLE = (8, 600)  # mm on 35 mm film; EXIF has 0 for unknown


def _run(context: Context[NoSettings]) -> None:
    (size,), (stated,) = context.take.footage.sizes, context.take.footage.equivalent_focals
    if stated and _PLAUSIBLE[0] <= stated <= _PLAUSIBLE[1]:
        lens = Lens(stated / _FILM_DIAGONAL * math.hypot(*size) / max(size))
        source = f"is the one in the file's metadata, {stated:g} mm on 35 mm film"
    else:
        frames = context.stored.read(SURVEY).pixels[:, 0, : layout.COUNT]
        lens, source = Lens(estimate_focal(model.load_model(), size, list(frames))), "was estimated"
    context.stored.write(LENS, lens)
    focal = _camera(context.job, lens).focal
    context.warn(f"There is no calibration, so the focal length {source}: {focal:.0f} pixels.")


def _camera(job: Job, lens: Lens) -> Camera:
    return plain_camera(job.take.footage.names[0], job.take.footage.sizes[0], lens.focal)


def _with_lens(job: Job, output: StageOutput) -> Job:
    camera = _camera(job, Stored({LENS.stage: output}).read(LENS))
    return replace(job, take=replace(job.take, rig=Rig((camera,))))


STAGE = Stage(
    "lens",
    "Lens",
    NoSettings,
    _run,
    upstream=("survey",),
    inputs=lambda _: {"model": model.REVISION},
    applies=lambda job: job.take.rig is None,
    preliminary=True,
    settles=_with_lens,
)
