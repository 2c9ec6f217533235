"""Stage 3: follow the face from the reference frame to each end of the take.

Frames that a change of the corrections does not reach are taken over from the last run.
"""

import hashlib
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from itertools import islice

import numpy as np

from calibration import rigid
from calibration.camera import Camera
from calibration.errors import MienError
from recon.deform.morphable import Fit
from recon.flow.scene import Flow
from recon.mono.tracker import MonoTracker
from recon.surfels.cloud import SurfelCloud
from recon.surfels.fitting import Surfels
from recon.tracking.edits import Edits
from recon.tracking.meshes2d import Meshes2D
from recon.tracking.settings import TrackSettings
from recon.tracking.tracker import Face, Instant, Stopwatch, TrackedFrame, Tracker, untimed
from recon.views import to_footage
from studio.footage import Take
from studio.footage.footage import FrameSet
from studio.models.trained import read_prior
from studio.pipeline.corrections import read_corrections
from studio.pipeline.stage import Context, Stage
from studio.pipeline.stages.neutral import read_neutral, stored_model, surfel_arrays
from studio.store.output import StageOutput
from studio.store.records import Record

_REVISION = 3
_REJOINED = 0.1  # mm within which 99% of the vertices must be of the last run's, to go over to it


def make_tracker(
    take: Take,
    reference: int,
    neutral: StageOutput,
    settings: TrackSettings,
    timed: Stopwatch = untimed,
    by_flow: bool = False,
) -> Tracker:
    """The tracker for a take of several cameras whose neutral face is stored."""
    assert take.rig is not None
    images = take.footage.frame(reference).images
    return Tracker(
        stored_model(neutral),
        read_neutral(neutral),
        take.rig.cameras,
        images,
        settings,
        timed,
        by_flow,
    )


def stored_face(record: Record) -> Face:
    """What the tracker handed on from a stored frame."""
    fit = Fit(record["state_pose"], record["state_weights"])
    doubts = int(record["state_unsure_for"]), float(record["confidence"])
    return Face(record["state_vertices"], fit, record["state_framing"], *doubts)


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
        neutral, self._features = context.upstream["neutral"], context.upstream.get("features")
        regions = stored_model(neutral).regions
        self._corrections = read_corrections(context.job.corrections, context.rig.sizes, regions)
        self._world_from_rest = read_neutral(neutral).world_from_head
        with context.timed("set-up"):
            self._tracker = self._make_tracker(neutral)
        # With one camera, a correction also changes the landmarks of the frames around it.
        facts = (
            neutral.path.name,
            context.settings,
            context.job.method,
            _REVISION,
            self._features and self._output.path.name,
        )
        basis = hashlib.sha256(str(facts).encode()).hexdigest()
        self._earlier = next(
            (one for one in self._output.others() if _basis_of(one) == basis), None
        )
        self._output.write("basis", {"hash": basis})
        self._output.write("anchors", vars(self._tracker.reference.skin.targets.anchors))
        if context.job.method == "surfel":
            self._output.write("cage", vars(self._tracker.cage))

    def complete(self) -> None:
        todo = self._context.passes()
        self._done = len(self._context.frames) - sum(map(len, todo)) - 1
        self._save(self._context.job.reference, self._tracker.reference, Edits())
        self._advance()
        while todo := [left for left in todo if left]:
            taken = 0 if self._context.alone else self._take_over(todo[0])
            todo[0] = todo[0][taken or self._track(todo[0]) :]

    def _make_tracker(self, neutral: StageOutput) -> Tracker:
        context, job = self._context, self._context.job
        if job.method != "mono":
            return make_tracker(
                job.take,
                job.reference,
                neutral,
                context.settings,
                context.timed,
                job.method == "sceneflow",
            )
        model = stored_model(neutral)
        reference = self._instant(self._footage.frame(job.reference))
        prior = read_prior(job.prior, model.expression_names)
        return MonoTracker(
            model,
            read_neutral(neutral),
            context.rig.cameras,
            reference,
            context.settings,
            context.timed,
            prior,
        )

    def _instant(self, pictures: FrameSet) -> Instant:
        landmarks = self._features.read_frame(pictures.index)["pixels"] if self._features else None
        return Instant(pictures.images, self._edits(pictures.index), landmarks)

    def _face_in(self, pictures: FrameSet) -> Face:
        """As stored; or, where a span begins on its own, as it is found."""
        if not self._context.alone or pictures.index == self._context.job.reference:
            return stored_face(self._output.read_frame(pictures.index))
        return (self._tracker.find(self._instant(pictures)) or self._tracker.reference).face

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
        lead, count = self._context.lead_in(frames), 0
        before = self._footage.frame(lead.start - lead.step)
        with (
            closing(self._footage.in_order(lead)) as pictures,
            closing(
                self._tracker.follow(
                    self._face_in(before), before.images, map(self._instant, pictures)
                )
            ) as tracked,
            ThreadPoolExecutor(1, "store") as store,
        ):
            saving, settled = None, islice(tracked, len(lead) - len(frames), None)
            for count, (index, frame) in enumerate(zip(frames, settled, strict=False), 1):  # noqa: B007
                if saving:  # each frame is stored while the next is tracked
                    with self._context.timed("waiting for the store"):
                        saving.result()
                    self._advance()
                saving = store.submit(self._save, index, frame, self._edits(index))
                if frame.lost:
                    self._context.warn(
                        "The face was lost in some frames, which are marked as such."
                    )
                if not self._context.alone and self._can_take_over(
                    index + frames.step, index, frame.face.vertices
                ):
                    break
            if saving:
                saving.result()
                self._advance()
        return count or len(frames)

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


def _evidence(
    frame: TrackedFrame, cameras: tuple[Camera, ...], world_from_rest: np.ndarray
) -> Record:
    motion, skin, vertices = frame.motion, frame.skin, frame.face.vertices
    if isinstance(motion, Meshes2D) and isinstance(skin, Surfels):
        return {
            "cage_pixels": to_footage(frame.views, cameras, motion.pixels),
            "cage_residuals": motion.residuals.astype(np.float16),
            **surfel_arrays(SurfelCloud.of(skin, vertices, world_from_rest)),
        }
    assert isinstance(motion, Flow) and isinstance(skin, Flow)  # noqa: PT018
    turn = world_from_rest[:3, :3].T
    flows = {
        "motion": motion.motion @ turn,
        "correction": skin.motion @ turn,
        "likeness": skin.likeness,
        "miss": skin.targets.misses(skin.targets.anchors.on(vertices)),
    }
    return {f"flow_{name}": array.astype(np.float16) for name, array in flows.items()}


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
        **_evidence(frame, cameras, world_from_rest),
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
    upstream=("neutral", "features"),
    inputs=lambda job: {"corrections": job.corrections, "method": job.method, "prior": job.prior},
    per_frame=True,
)
