"""What the whole head takes from the pictures: where the teeth stand, and the eyes' colour."""

from collections.abc import Iterator

import numpy as np

from calibration import rigid
from recon.head import tuning
from recon.head.finding import View, find_bite, find_iris, showing_teeth
from recon.head.whole import WholeHead, suits_whole_head
from recon.settings import NoSettings
from recon.texture.balance import balanced
from recon.views import relative_to
from studio.pipeline.stage import Context, Stage
from studio.pipeline.stages.shapes import sure_frames
from studio.store.actor import known_actor, read_actor
from studio.store.schema import BITE, IRIS, SOLVED, TEXTURE, TRACKED, Iris


def _run(context: Context[NoSettings]) -> None:
    job, stored = context.job, context.stored
    model, actor = stored.model(), read_actor(stored)
    if not suits_whole_head(model):
        return
    known = known_actor(job.actor) if job.actor else None
    if known and known.has(BITE) and known.read(BITE).seen.any():
        stored.write(BITE, known.read(BITE))
        stored.write(IRIS, known.read(IRIS))
        return

    def face_in(frame: int) -> np.ndarray:
        head_from_world = rigid.invert(stored.read_frame(SOLVED, frame).world_from_head)
        return rigid.apply(head_from_world, stored.read_frame(TRACKED, frame).vertices)

    def views(frame: int) -> Iterator[View]:
        """The most frontal first."""
        context.check_cancel()
        solved, face = stored.read_frame(SOLVED, frame), face_in(frame)
        cameras = relative_to(context.rig.cameras, solved.world_from_head)
        images = context.take.footage.frame(frame, colour=True).images
        order = np.argsort([-one.centre[2] / np.linalg.norm(one.centre) for one in cameras])
        for view in order[: tuning.FRONTAL_VIEWS]:
            if (image := images[view]) is not None:
                yield View(face, solved.gaze, cameras[view], image)

    frames = list(sure_frames(stored, context.frames))
    faces = list(map(face_in, frames))
    irises = (find_iris(view, model.triangles, actor.eye_centres) for view in views(job.reference))
    gains = stored.read(TEXTURE).gains
    colours = (balanced(one[None, None], gains)[0, 0] / 255 for one in irises if one is not None)
    stored.write(IRIS, Iris(next(colours, None)))
    showing = (view for index in showing_teeth(model, faces) for view in views(frames[index]))
    stored.write(BITE, find_bite(WholeHead(model, actor), model, faces, showing))


STAGE = Stage(
    "teeth",
    "Teeth and eyes",
    NoSettings,
    _run,
    upstream=("neutral", "actor", "track", "shapes", "solve"),
    applies=lambda job: not job.draft,
)
