"""Stage 3: follow the face through the take."""

from contextlib import closing

import numpy as np

from calibration import rigid
from calibration.camera import Camera
from recon.deform.morphable import Fit
from recon.surfels.cloud import SurfelCloud
from recon.tracking.tracker import Face, Stopwatch, TrackedFrame, Tracker, TrackSettings, untimed
from recon.views import to_footage
from studio.footage import Take
from studio.pipeline.stage import Context, Stage
from studio.pipeline.stages.neutral import read_neutral, stored_model, surfel_arrays
from studio.store.output import StageOutput
from studio.store.records import Record


def make_tracker(
    take: Take,
    reference: int,
    neutral: StageOutput,
    settings: TrackSettings,
    timed: Stopwatch = untimed,
) -> Tracker:
    """The tracker for a take whose neutral face is stored."""
    assert take.rig is not None
    images = take.footage.frame(reference).images
    return Tracker(
        stored_model(neutral), read_neutral(neutral), take.rig.cameras, images, settings, timed
    )


def _run(context: Context[TrackSettings]) -> None:
    footage, cameras, todo = context.take.footage, context.rig.cameras, context.todo
    neutral = read_neutral(context.upstream["neutral"])
    with context.timed("set-up"):
        stored = context.upstream["neutral"]
        tracker = make_tracker(
            context.take, context.frames.start, stored, context.settings, context.timed
        )
    context.output.write("cage", vars(tracker.cage))
    context.output.write("anchors", vars(tracker.skin.patches.anchors))

    def save(index: int, frame: TrackedFrame) -> None:
        with context.timed("storing"):
            record = _record(frame, cameras, neutral.world_from_head)
        context.save_frame(index, record)

    if context.resumed:
        face = stored_face(context.output.read_frame(todo.start - 1))
        views = tracker.views(footage.frame(todo.start - 1).images, face.framing)
    else:
        save(todo.start, tracker.reference)
        face, views, todo = tracker.reference.face, tracker.reference.views, todo[1:]
    with closing(footage.frames(todo.start, todo.stop)) as instants:
        for instant in context.timed_items("decoding", instants):
            frame = tracker.track(face, views, instant.images)
            face, views = frame.face, frame.views
            if frame.lost:
                context.warn("The face was lost in some frames, which are marked as such.")
            save(instant.index, frame)


def _record(
    frame: TrackedFrame, cameras: tuple[Camera, ...], world_from_rest: np.ndarray
) -> Record:
    face = frame.face
    return {
        "vertices": rigid.apply(world_from_rest, face.vertices).astype(np.float32),
        "world_from_head": world_from_rest @ face.fit.world_from_head,
        "confidence": np.float32(frame.confidence),
        "lost": np.bool_(frame.lost),
        "cage_pixels": to_footage(frame.views, cameras, frame.meshes.pixels),
        "cage_residuals": frame.meshes.residuals.astype(np.float16),
        **surfel_arrays(SurfelCloud.of(frame.surfels, face.vertices, world_from_rest)),
        # Exactly what the tracker handed on, so that a resumed run gives the same result.
        "state_vertices": face.vertices,
        "state_pose": face.fit.world_from_head,
        "state_weights": face.fit.coefficients,
        "state_framing": face.framing,
    }


def stored_face(record: Record) -> Face:
    """What the tracker handed on from a stored frame."""
    fit = Fit(record["state_pose"], record["state_weights"])
    return Face(record["state_vertices"], fit, record["state_framing"])


TRACK = Stage("track", "Tracking", TrackSettings, _run, upstream=("neutral",), per_frame=True)
