"""Wrinkles and folds on the tracked mesh: from shading, or from the trained regressor."""

from collections.abc import Callable, Iterator
from contextlib import closing
from functools import partial

import numpy as np

from calibration import rigid
from recon.detail.detail import Detail, DetailSettings
from recon.detail.shading import Refiner
from recon.detail.sheet import Sheet, Sheets
from recon.detail.wrinkles import WrinkleMap, regress
from recon.views import Images, relative_to
from studio.footage import Take
from studio.models.trained import DEFAULT_FERNS, read_ferns
from studio.pipeline.stage import Context, Inputs, Job, Stage
from studio.pipeline.stages.neutral import read_neutral, stored_model
from studio.store.detail import detail_record, stored_detail
from studio.store.output import StageOutput

_LEARNING_SECONDS = 10  # from the reference frame, in which the wrinkle map is learnt
_LEARNT_FRAMES = 40


class Frames:
    """The sheets of a tracked take."""

    def __init__(self, take: Take, neutral: StageOutput, track: StageOutput) -> None:
        assert take.rig is not None
        face, self._footage, self._track = read_neutral(neutral), take.footage, track
        self._sheets = Sheets(stored_model(neutral), face.vertices, face.pixel_size)
        self._cameras = relative_to(take.rig.cameras, face.world_from_head)
        self._rest_from_world, self.atlas = rigid.invert(face.world_from_head), self._sheets.atlas

    def sheet(self, frame: int, images: Images | None = None) -> Sheet:
        """In a frame that was lost, no camera sees any skin."""
        record, images = self._track.read_frame(frame), images or self._footage.frame(frame).images
        vertices = rigid.apply(self._rest_from_world, record["vertices"]).astype(np.float32)
        return self._sheets.lay(
            vertices, self._cameras, [None if record["lost"] else one for one in images]
        )

    def in_order(self, frames: range) -> Iterator[tuple[int, Sheet]]:
        """Forwards or backwards."""
        with closing(self._footage.in_order(frames)) as instants:
            for instant in instants:
                yield instant.index, self.sheet(instant.index, instant.images)


def _learnt(job: Job) -> range:
    reach = round(_LEARNING_SECONDS * job.take.footage.frame_rate)
    frames = range(
        max(job.frames.start, job.reference - reach), min(job.frames.stop, job.reference + reach)
    )
    return frames[:: -(-len(frames) // _LEARNT_FRAMES)]


def _run(context: Context[DetailSettings]) -> None:
    job, output = context.job, context.output
    with context.timed("set-up"):
        frames = Frames(context.take, context.upstream["neutral"], context.upstream["track"])
        prepare = _shading if job.detail == "shading" else _wrinkles
        first, refine = prepare(
            context, frames, context.upstream["actor"].read("texture")["picture"]
        )
    passes = context.passes()
    done = len(context.frames) - sum(map(len, passes))
    output.write_frame(job.reference, detail_record(first))
    context.progress(done, len(context.frames))
    for wanted in passes:
        lead = context.lead_in(wanted)
        before = (
            detail_record(first) if context.alone else output.read_frame(lead.start - lead.step)
        )
        for index, sheet in frames.in_order(lead):
            # The stored map is handed on, so that a resumed run gives the same result.
            before = detail_record(refine(sheet, stored_detail(before).displacement))
            if index in wanted:
                output.write_frame(index, before)
                context.progress(done := done + 1, len(context.frames))


_Method = tuple[Detail, Callable[[Sheet, np.ndarray], Detail]]


def _shading(context: Context[DetailSettings], frames: Frames, texture: np.ndarray) -> _Method:
    refiner = Refiner(frames.atlas, frames.sheet(context.job.reference), texture, context.settings)
    context.output.write("skin", {"clusters": refiner.clusters})
    return refiner.reference, refiner.refine


def _wrinkles(context: Context[DetailSettings], frames: Frames, texture: np.ndarray) -> _Method:
    wrinkles = WrinkleMap(frames.atlas, first := frames.sheet(context.job.reference), texture)
    for frame in _learnt(context.job):
        context.check_cancel()
        wrinkles.learn(wrinkles.look(frames.sheet(frame)))
    context.output.write(
        "skin", {"clusters": wrinkles.clusters, "chance": wrinkles.chance.astype("f2")}
    )
    of = partial(
        regress,
        wrinkles,
        wrinkles.patches(),
        read_ferns(context.job.wrinkles),
        pores=context.settings.pores,
    )
    return of(wrinkles.look(first)), lambda sheet, _: of(wrinkles.look(sheet))


def _inputs(job: Job) -> Inputs:
    if job.detail == "shading":
        return {}
    return {"ferns": job.wrinkles or DEFAULT_FERNS, "learnt": str(_learnt(job))}


DETAIL = Stage(
    "detail",
    "Detail",
    DetailSettings,
    _run,
    upstream=("neutral", "actor", "track"),
    inputs=_inputs,
    per_frame=True,
    applies=lambda job: job.detail != "none",
)
