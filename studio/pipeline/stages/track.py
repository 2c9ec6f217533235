"""Stage 3: follow the face from the reference frame to each end of the take.

Frames that a change of the corrections does not reach are taken over from the last run.
"""

import hashlib
from collections.abc import Generator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress

import numpy as np

from calibration import rigid
from calibration.camera import Camera
from calibration.errors import MienError
from recon.deform.morphable import Fit
from recon.surfels.cloud import SurfelCloud
from recon.tracking.edits import Edits
from recon.tracking.tracker import Face, Stopwatch, TrackedFrame, Tracker, TrackSettings, untimed
from recon.views import Images, to_footage
from studio.footage import Take
from studio.pipeline.corrections import read_corrections
from studio.pipeline.stage import Context, Stage
from studio.pipeline.stages.neutral import read_neutral, stored_model, surfel_arrays
from studio.store.output import StageOutput
from studio.store.records import Record

_REVISION = 2
_REJOINED = 0.1  # mm within which 99% of the vertices must be of the last run's, to go over to it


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


def stored_face(record: Record) -> Face:
    """What the tracker handed on from a stored frame."""
    fit = Fit(record["state_pose"], record["state_weights"])
    return Face(
        record["state_vertices"], fit, record["state_framing"], int(record["state_unsure_for"])
    )


def stored_edits(record: Record) -> Edits:
    """The operator's edits with which a stored frame was tracked."""
    boxes = tuple((int(camera), *box) for camera, *box in record["edit_boxes"].tolist())
    points = tuple(
        (int(camera), int(mark), x, y) for camera, mark, x, y in record["edit_points"].tolist()
    )
    return Edits(tuple(record["edit_regions"].tolist()), boxes, points)


class _Run:
    def __init__(self, context: Context[TrackSettings]) -> None:
        self._context, self._output, self._footage = context, context.output, context.take.footage
        neutral, reference = context.upstream["neutral"], context.job.reference
        regions = stored_model(neutral).regions
        self._corrections = read_corrections(context.job.corrections, context.rig.sizes, regions)
        self._world_from_rest = read_neutral(neutral).world_from_head
        with context.timed("set-up"):
            self._tracker = make_tracker(
                context.take, reference, neutral, context.settings, context.timed
            )
        basis = hashlib.sha256(
            f"{neutral.path.name} {context.settings} {_REVISION}".encode()
        ).hexdigest()
        self._earlier = next(
            (one for one in self._output.others() if _basis_of(one) == basis), None
        )
        self._output.write("basis", {"hash": basis})
        self._output.write("cage", vars(self._tracker.cage))
        self._output.write("anchors", vars(self._tracker.skin.patches.anchors))

    def complete(self) -> None:
        frames, reference = self._context.frames, self._context.job.reference
        passes = range(reference + 1, frames.stop), range(reference - 1, frames.start - 1, -1)
        todo = [range(self._output.first_missing(one), one.stop, one.step) for one in passes]
        self._done = len(frames) - sum(map(len, todo)) - 1
        self._save(reference, self._tracker.reference, Edits())
        self._advance()
        while todo := [left for left in todo if left]:
            todo[0] = todo[0][self._take_over(todo[0]) or self._track(todo[0]) :]

    def _edits(self, frame: int) -> Edits:
        return self._corrections.at(frame, self._footage.names)

    def _can_take_over(self, frame: int, before: int, vertices: np.ndarray) -> bool:
        """Whether the last run had the same edits for a frame, and much the same face before it."""
        with suppress(MienError):
            if self._earlier and stored_edits(self._earlier.read_frame(frame)) == self._edits(
                frame
            ):
                apart = np.linalg.norm(
                    self._earlier.read_frame(before)["state_vertices"] - vertices, axis=1
                )
                return bool(np.percentile(apart, 99) < _REJOINED)
        return False

    def _take_over(self, frames: range) -> int:
        for count, frame in enumerate(frames):
            before = frame - frames.step
            vertices = self._output.read_frame(before)["state_vertices"]
            if not (self._earlier and self._can_take_over(frame, before, vertices)):
                return count
            self._output.adopt_frame(frame, self._earlier)
            self._advance()
        return len(frames)

    def _track(self, frames: range) -> int:
        """Track until the last run can be taken over again; returns how many frames that was."""
        before, count = frames.start - frames.step, 0
        face, images = (
            stored_face(self._output.read_frame(before)),
            self._footage.frame(before).images,
        )
        with (
            closing(self._inputs(frames)) as inputs,
            closing(self._tracker.follow(face, images, inputs)) as tracked,
            ThreadPoolExecutor(1, "store") as store,
        ):
            saving = None
            for count, (index, frame) in enumerate(zip(frames, tracked, strict=False), 1):  # noqa: B007
                if saving:  # each frame is stored while the next is tracked
                    with self._context.timed("waiting for the store"):
                        saving.result()
                    self._advance()
                saving = store.submit(self._save, index, frame, self._edits(index))
                if frame.lost:
                    self._context.warn(
                        "The face was lost in some frames, which are marked as such."
                    )
                if self._can_take_over(index + frames.step, index, frame.face.vertices):
                    break
            if saving:
                saving.result()
                self._advance()
        return count or len(frames)

    def _inputs(self, frames: range) -> Generator[tuple[Images, Edits]]:
        with closing(self._footage.in_order(frames)) as instants:
            for instant in instants:
                yield instant.images, self._edits(instant.index)

    def _advance(self) -> None:
        self._done += 1
        self._context.progress(self._done, len(self._context.frames))

    def _save(self, index: int, frame: TrackedFrame, edits: Edits) -> None:
        record = _record(frame, self._context.rig.cameras, self._world_from_rest)
        self._output.write_frame(
            index, record | {f"edit_{k}": np.array(v) for k, v in vars(edits).items()}
        )


def _basis_of(output: StageOutput) -> str | None:
    return str(output.read("basis")["hash"]) if output.is_intact("basis") else None


def _pupil_rays(frame: TrackedFrame, world_from_rest: np.ndarray) -> np.ndarray:
    """(3, 3) a camera's centre, and its directions to the pupils; NaN if none does."""
    if frame.eyes is None:
        return np.full((3, 3), np.nan)
    camera, turn = frame.eyes.camera, world_from_rest[:3, :3]
    return np.r_[
        [rigid.apply(world_from_rest, camera.centre)], camera.rays(frame.eyes.pupils) @ turn.T
    ]


def _record(
    frame: TrackedFrame, cameras: tuple[Camera, ...], world_from_rest: np.ndarray
) -> Record:
    face = frame.face
    return {
        "vertices": rigid.apply(world_from_rest, face.vertices).astype(np.float32),
        "world_from_head": world_from_rest @ face.fit.world_from_head,
        "confidence": np.array(frame.confidence, np.float32),
        "lost": np.array(frame.lost),
        "pupil_rays": _pupil_rays(frame, world_from_rest),
        "cage_pixels": to_footage(frame.views, cameras, frame.meshes.pixels),
        "cage_residuals": frame.meshes.residuals.astype(np.float16),
        **surfel_arrays(SurfelCloud.of(frame.surfels, face.vertices, world_from_rest)),
        # Exactly what the tracker handed on, so that a resumed run gives the same result.
        "state_vertices": face.vertices,
        "state_pose": face.fit.world_from_head,
        "state_weights": face.fit.coefficients,
        "state_framing": face.framing,
        "state_unsure_for": np.array(face.unsure_for),
    }


TRACK = Stage(
    "track",
    "Tracking",
    TrackSettings,
    lambda context: _Run(context).complete(),
    _REVISION,
    upstream=("neutral",),
    inputs=lambda job: {"corrections": job.corrections},
    per_frame=True,
)
