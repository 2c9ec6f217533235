"""Wrinkles and folds on the tracked mesh, for a rig or for one camera."""

from collections.abc import Callable
from contextlib import closing

import numpy as np

from recon.detail.albedo import find_skin
from recon.detail.detail import Detail, DetailSettings
from recon.detail.gbuffer import GBuffer
from recon.detail.shading import ShapeFromShading
from recon.detail.wrinkles import Wrinkles
from studio.models.trained import read_ferns
from studio.pipeline.gbuffers import GBuffers
from studio.pipeline.stage import Context, Inputs, Job, Stage
from studio.store.detail import PackedDetail
from studio.store.schema import DETAIL, SKIN_MAPS, TEXTURE, SkinMaps

_LEARNING_SECONDS = 10  # from the reference frame, in which a regressor's map is learnt
_LEARNT_FRAMES = 40


def _learnt(job: Job) -> range:
    reach = round(_LEARNING_SECONDS * job.take.footage.frame_rate)
    frames = range(
        max(job.frames.start, job.reference - reach), min(job.frames.stop, job.reference + reach)
    )
    return frames[:: -(-len(frames) // _LEARNT_FRAMES)]


def _run(context: Context[DetailSettings]) -> None:
    job, stored = context.job, context.stored
    with context.timed("set-up"):
        frames = GBuffers(context.take, stored, colour=job.detail == "wrinkles")
        prepare = _shading if job.detail == "shading" else _wrinkles
        reference, refine = prepare(context, frames, stored.read(TEXTURE).picture)
    passes, first = context.passes(), PackedDetail.of(reference)
    done = len(context.frames) - sum(len(one.frames) for one in passes)
    stored.write_frame(DETAIL, job.reference, first)
    context.progress(done, len(context.frames))
    for one in passes:
        last = first if one.cold else stored.read_frame(DETAIL, one.before)
        with closing(frames.in_order(one.computed)) as gbuffers:
            for index, gbuffer in gbuffers:
                # The stored map is handed on, so that a resumed run gives the same result.
                last = PackedDetail.of(refine(gbuffer, last.unpacked().displacement))
                if index in one.frames:
                    stored.write_frame(DETAIL, index, last)
                    context.progress(done := done + 1, len(context.frames))


_Method = tuple[Detail, Callable[[GBuffer, np.ndarray], Detail]]


def _shading(context: Context[DetailSettings], frames: GBuffers, texture: np.ndarray) -> _Method:
    refiner = ShapeFromShading(
        frames.atlas, frames.at(context.job.reference), texture, context.settings
    )
    context.stored.write(SKIN_MAPS, SkinMaps(refiner.clusters))
    return refiner.reference, refiner.refine


def _wrinkles(context: Context[DetailSettings], frames: GBuffers, texture: np.ndarray) -> _Method:
    reference, ferns = frames.at(context.job.reference), read_ferns(context.job.wrinkles)
    maps = SkinMaps(find_skin(reference, texture)[0])
    wrinkles = Wrinkles(frames.renderer, reference, ferns, context.settings.pores)
    if regressor := wrinkles.regressor:
        for frame in _learnt(context.job):
            context.check_cancel()
            regressor.learn(wrinkles.read(frames.at(frame)))
        regressor.lay_patches()
        maps = SkinMaps(maps.clusters, regressor.map.chance.astype("f2"))
    context.stored.write(SKIN_MAPS, maps)
    return wrinkles.refine(reference), lambda gbuffer, _: wrinkles.refine(gbuffer)


def _inputs(job: Job) -> Inputs:
    return {"ferns": job.wrinkles, "learnt": str(_learnt(job))} if job.wrinkles else {}


STAGE = Stage(
    "detail",
    "Detail",
    DetailSettings,
    _run,
    revision=3,
    upstream=("neutral", "actor", "track"),
    inputs=_inputs,
    per_frame=True,
    applies=lambda job: job.detail != "none",
    settings_used=lambda job: (
        ("smoothness", "steadiness") if job.detail == "shading" else ("pores",)
    ),
)
