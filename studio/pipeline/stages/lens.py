"""For one camera without a calibration: its focal length, from the face."""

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


def _run(context: Context[NoSettings]) -> None:
    (size,), frames = (
        context.take.footage.sizes,
        context.stored.read(SURVEY).pixels[:, 0, : layout.COUNT],
    )
    lens = Lens(estimate_focal(model.load_model(), size, list(frames)))
    context.stored.write(LENS, lens)
    focal = _camera(context.job, lens).focal
    context.warn(f"There is no calibration, so the focal length was estimated: {focal:.0f} pixels.")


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
