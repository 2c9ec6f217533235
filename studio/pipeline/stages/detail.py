"""Wrinkles and folds on the tracked mesh: from shading, or from the trained regressor."""

from collections.abc import Callable
from functools import partial

import numpy as np

from recon.detail.detail import Detail, DetailSettings
from recon.detail.gbuffer import GBuffer
from recon.detail.shading import ShapeFromShading
from recon.detail.wrinkles import WrinkleMap, regress
from studio.models.trained import DEFAULT_FERNS, read_ferns
from studio.pipeline.gbuffers import GBuffers
from studio.pipeline.stage import Context, Inputs, Job, Stage
from studio.store.detail import PackedDetail
from studio.store.schema import DETAIL, SKIN_MAPS, TEXTURE, SkinMaps

_LEARNING_SECONDS = 10  # from the reference frame, in which the wrinkle map is learnt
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
        frames = GBuffers(context.take, stored)
        prepare = _shading if job.detail == "shading" else _wrinkles
        reference, refine = prepare(context, frames, stored.read(TEXTURE).picture)
    passes, first = context.passes(), PackedDetail.of(reference)
    done = len(context.frames) - sum(len(one.frames) for one in passes)
    stored.write_frame(DETAIL, job.reference, first)
    context.progress(done, len(context.frames))
    for one in passes:
        last = first if one.cold else stored.read_frame(DETAIL, one.before)
        for index, gbuffer in frames.in_order(one.computed):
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
    wrinkles = WrinkleMap(frames.atlas, first := frames.at(context.job.reference), texture)
    for frame in _learnt(context.job):
        context.check_cancel()
        wrinkles.learn(wrinkles.observe(frames.at(frame)))
    context.stored.write(SKIN_MAPS, SkinMaps(wrinkles.clusters, wrinkles.chance.astype("f2")))
    of = partial(
        regress,
        wrinkles,
        wrinkles.patches(),
        read_ferns(context.job.wrinkles),
        pores=context.settings.pores,
    )
    return of(wrinkles.observe(first)), lambda gbuffer, _: of(wrinkles.observe(gbuffer))


def _inputs(job: Job) -> Inputs:
    if job.detail == "shading":
        return {}
    return {"ferns": job.wrinkles or DEFAULT_FERNS, "learnt": str(_learnt(job))}


STAGE = Stage(
    "detail",
    "Detail",
    DetailSettings,
    _run,
    upstream=("neutral", "actor", "track"),
    inputs=_inputs,
    per_frame=True,
    applies=lambda job: job.detail != "none",
    settings_used=lambda job: (
        ("smoothness", "steadiness") if job.detail == "shading" else ("pores",)
    ),
)
