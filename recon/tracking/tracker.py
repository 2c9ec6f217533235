"""One frame to the next: motion predicts, the reference measures, and the Laplacian deforms."""

from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field, replace

import numpy as np

from calibration import rigid
from calibration.camera import Camera
from recon.deform.laplacian import Deformer
from recon.deform.morphable import Fit, Morphable
from recon.deform.targets import Targets
from recon.flow.scene import Flow
from recon.mesh.anchors import Anchors
from recon.model import FaceModel
from recon.neutral.fitting import Neutral
from recon.surfels.fitting import Surfels
from recon.tracking.by_flow import FlowGauge
from recon.tracking.by_surfels import SurfelGauge
from recon.tracking.cage import build_cage
from recon.tracking.confidence import LOST_BELOW
from recon.tracking.edits import Edits
from recon.tracking.eyelids import Eyelids, EyeSighting, lid_anchors, look_at_eyes
from recon.tracking.gauge import Gauge
from recon.tracking.meshes2d import Meshes2D
from recon.tracking.recovery import find_again
from recon.tracking.settings import TrackSettings
from recon.views import Images, Views, cut_views, relative_to

Stopwatch = Callable[[str], AbstractContextManager[object]]

_EXPRESSION_SPREAD = 0.15
_MEMORY = 0.6  # of the last frame's own detail that the guide keeps; it steadies the mesh
_MOTION_TRUST = 0.1  # against what is measured on the reference, which does not drift
_GRAZING = (0.2, 0.6)  # cosines between which a camera comes to measure skin
_STEPS = 3  # of conjugate gradients in each round
_INSISTENT_STEPS = 40  # for the operator's points, of which the factorisation knows nothing
_WEIGHT_BOUNDS = (-0.1, 1.2)  # a little past their range: these are not the actor's own shapes
_USUAL_SUPPORT = 0.6  # of the reference frame's weights, which a later frame's surfels reach
_SEARCH_BELOW = 0.2  # confidence
_SLUMP = 0.6  # of the last frame's confidence; after a jump, part of the mesh may be on wrong skin
_CLEARLY_BETTER = 1.1  # times the confidence, for a found face to replace the tracked one
_SEARCH_EVERY = 3  # frames, while the face stays lost; a search costs several frames' time
_JUMP = 5.0  # mm
_SETTLING_ROUNDS = 4


def untimed(_: str) -> AbstractContextManager[object]:
    """A `Stopwatch` that measures nothing."""
    return nullcontext()


@dataclass(frozen=True)
class Face:
    """All that one frame hands to the next, in the reference frame's head axes.

    Attributes:
        vertices: (n, 3) float32.
        fit: the head's pose, and the change of its blend shape weights since the reference.
        framing: (2, k, 3) float32 points around which this frame's views were cut, and the next
            one's will be. They lag, so that the next can be cut while this one is solved.
        unsure_for: how many frames in a row have had too little confidence.
        confidence: that of the frame, in single precision as it is stored.
    """

    vertices: np.ndarray
    fit: Fit
    framing: np.ndarray
    unsure_for: int = 0
    confidence: float = 1.0


@dataclass(frozen=True)
class TrackedFrame:
    """A face and the evidence for it; `confidence` runs from 0 to 1."""

    face: Face
    views: Views
    motion: Meshes2D | Flow
    skin: Surfels | Flow
    confidence: float
    eyes: EyeSighting | None = None

    @property
    def lost(self) -> bool:
        """Whether too little skin was recognised to call the mesh a measurement."""
        return self.confidence < LOST_BELOW


@dataclass(frozen=True)
class Instant:
    """A frame's grey pictures and edits; for one camera, also its (468, 2) landmarks or NaN."""

    images: Images
    edits: Edits = field(default_factory=Edits)
    landmarks: np.ndarray | None = None


@dataclass(frozen=True)
class _Sight:
    """What can be made of a frame before the frame before it is solved."""

    instant: Instant
    views: Views
    eyes: EyeSighting | None


@dataclass(frozen=True)
class _Guess:
    """A face before it is measured: with its detail beyond the blend shapes, and what holds it."""

    vertices: np.ndarray
    fit: Fit
    own: np.ndarray
    held: Targets


class Tracker:
    """Follows one actor from the reference frame, whose grey `images` it is given."""

    def __init__(
        self,
        model: FaceModel,
        neutral: Neutral,
        cameras: Sequence[Camera],
        images: Images,
        settings: TrackSettings,
        timed: Stopwatch = untimed,
        by_flow: bool = False,
    ) -> None:
        rest, triangles, count = neutral.vertices, model.triangles, len(neutral.weights)
        self._model, self._timed = model, timed
        self._cameras = relative_to(cameras, neutral.world_from_head)
        self._pixel_size = neutral.pixel_size
        bounds = np.subtract.outer(_WEIGHT_BOUNDS, neutral.weights)
        self._shapes = Morphable(
            rest, model.expressions, np.full(count, _EXPRESSION_SPREAD), bounds
        )
        self.cage = build_cage(rest, triangles, settings.cage_spacing)
        self._nodes = Anchors.at_vertices(triangles, self.cage.nodes)
        self._framing = Anchors.joined(self._nodes, lid_anchors(model.landmarks))
        self._rest_framing = self._framing.on(rest)

        face = Face(rest, Fit(np.eye(4), np.zeros(count)), np.stack([self._framing.on(rest)] * 2))
        views = (sight := self._look(Instant(images), face.framing[0])).views
        self.gauge: Gauge = (
            FlowGauge(model, rest, views, settings)
            if by_flow
            else SurfelGauge(model, rest, views, self.cage, settings)
        )
        self._eyelids = Eyelids(lid_anchors(model.landmarks), rest, sight.eyes)
        motion, moved = self._motion(face, views, views, Edits())
        coarse, skin = self.gauge.at_rest
        self._rough, self._fine = (
            Deformer(rest, triangles, typical.weighted(_USUAL_SUPPORT), settings.stiffness)
            for typical in (Targets.joined(moved, coarse), Targets.joined(coarse, skin.targets))
        )
        self.reference = TrackedFrame(face, views, motion, skin, 1.0, sight.eyes)

    def follow(
        self, face: Face, images: Images, onward: Iterable[Instant]
    ) -> Generator[TrackedFrame]:
        """Track frame after frame, from a face and its `images`, forwards or backwards in time."""
        views, instants = self._cut(images, face.framing[0]), iter(onward)

        def prepare(framing: np.ndarray) -> _Sight | None:
            instant = next(instants, None)
            return self._look(instant, framing) if instant else None

        with ThreadPoolExecutor(1, "close-ups") as pool:
            coming = pool.submit(prepare, face.framing[1])
            while True:
                with self._timed("waiting for pictures"):
                    if (sight := coming.result()) is None:
                        return
                coming = pool.submit(prepare, self._framing.on(face.vertices))
                frame = self._track(face, views, sight)
                face, views = frame.face, frame.views
                yield frame

    def find(self, instant: Instant) -> TrackedFrame | None:
        """The face in a frame, from its landmarks and with no frame before it."""
        if (fit := self._fit_landmarks(instant)) is None:
            return None
        vertices, edits = self._shapes.posed(fit), instant.edits
        framing = np.stack([self._framing.on(vertices)] * 2)
        views = self._cut(instant.images, framing[0])
        for _ in range(_SETTLING_ROUNDS):
            facing = views.facing(vertices, self._model.triangles)
            coarse = self.gauge.search(views, vertices, facing, fit.world_from_head[:3, :3])
            targets = Targets.joined(coarse, self._cues(instant, Face(vertices, fit, framing)))
            fit = self._fit(targets, fit, (4.0, 1.5))
            vertices = self._rough.pull(self._shapes.posed(fit), targets, vertices, (6.0, 3.0))
            vertices = self._in_depth(vertices, fit)
        held = self._cues(instant, face := Face(vertices, fit, framing))
        motion = self._motion(face, views, views, edits)[0]
        for _ in range(2):
            guess = _Guess(
                face.vertices, face.fit, face.vertices - self._shapes.posed(face.fit), held
            )
            face = (frame := self._measure(guess, framing, views, motion, instant)).face
        return frame

    def _track(self, last: Face, last_views: Views, sight: _Sight) -> TrackedFrame:
        """Carry the face to the next frame (Sibbing et al. 2011, §3.3)."""
        framing, instant = (
            np.stack([last.framing[1], self._framing.on(last.vertices)]),
            sight.instant,
        )
        if np.abs(framing[1] - framing[0]).mean() > _JUMP:  # as when it was found again
            framing[0], sight = framing[1], self._look(instant, framing[1])
        with self._timed(self.gauge.parts[0]):
            motion, moved = self._motion(last, last_views, sight.views, instant.edits)
        frame = self._measure(
            self._predict(last, sight, moved), framing, sight.views, motion, instant
        )
        if frame.confidence >= _SEARCH_BELOW:
            frame = replace(frame, eyes=sight.eyes)
            search = last.unsure_for > 0 or frame.confidence < _SLUMP * last.confidence
        else:
            search = instant.landmarks is not None or last.unsure_for % _SEARCH_EVERY == 0
        if search:
            with self._timed("recovery"):
                found = self.find(instant)
            if found and found.confidence > _CLEARLY_BETTER * frame.confidence:
                frame = found
        # A lost face waits where it was last known, rather than chase whatever moves.
        face = replace(last, framing=frame.face.framing) if frame.lost else frame.face
        unsure_for = last.unsure_for + 1 if frame.confidence < _SEARCH_BELOW else 0
        confidence = float(np.float32(frame.confidence))
        return replace(frame, face=replace(face, unsure_for=unsure_for, confidence=confidence))

    def _motion(
        self, last: Face, before: Views, after: Views, edits: Edits
    ) -> tuple[Meshes2D | Flow, Targets]:
        masked = edits.masked(self._model, self._cameras, last.vertices)
        return self.gauge.motion(last.vertices, before, after, masked)

    def _predict(self, last: Face, sight: _Sight, moved: Targets) -> _Guess:
        """The last mesh, moved as the skin and the lids moved; the blend shapes fill in between."""
        own, edits = last.vertices - self._shapes.posed(last.fit), sight.instant.edits

        def carried(targets: Targets, start: Fit) -> _Guess:
            explained = replace(targets, points=targets.points - targets.anchors.on(own))
            fit = self._fit(explained, start, (5.0, 1.5))
            turn = fit.world_from_head[:3, :3] @ last.fit.world_from_head[:3, :3].T
            turned = own @ turn.T.astype(np.float32)
            return _Guess(self._shapes.posed(fit) + turned, fit, turned, targets)

        with self._timed("deformation"):
            held = self._cues(sight.instant, last)
            guess = carried(Targets.joined(moved, held), last.fit)
            lids = self._eyelids.targets(
                sight.eyes, guess.vertices, guess.fit.world_from_head[:3, 1]
            )
            if lids.information.any() and not (edits.regions or edits.points):
                held = Targets.joined(held, lids)
                guess = carried(Targets.joined(moved, held), guess.fit)
            steps = _INSISTENT_STEPS if edits.points else _STEPS
            vertices = self._rough.pull(guess.vertices, guess.held, guess.vertices, (2.0,), steps)
        return replace(
            guess, vertices=vertices, held=Targets.joined(moved.weighted(_MOTION_TRUST), held)
        )

    def _measure(
        self,
        guess: _Guess,
        framing: np.ndarray,
        views: Views,
        motion: Meshes2D | Flow,
        instant: Instant,
    ) -> TrackedFrame:
        """Draw a face that is within a millimetre or two onto its own skin."""
        vertices, turn = guess.vertices, guess.fit.world_from_head[:3, :3]
        steps = _INSISTENT_STEPS if instant.edits.points else _STEPS
        with self._timed(self.gauge.parts[1]):
            facing = views.facing(vertices, self._model.triangles)
            facing[instant.edits.masked(self._model, self._cameras, vertices)] = 0
            coarse = self.gauge.coarse(views, vertices, facing, turn)
        with self._timed("deformation"):
            targets = Targets.joined(guess.held, coarse)
            fit = self._fit(targets, guess.fit, (1.5,))
            guide = self._shapes.posed(fit) + np.float32(_MEMORY) * guess.own
            start = vertices + self._unmeasured(facing) * (guide - vertices)
            vertices = self._in_depth(self._rough.pull(guide, targets, start, (1.0,), steps), fit)
        with self._timed(self.gauge.parts[1]):
            skin = self.gauge.fine(views, vertices, facing, turn)
        with self._timed("deformation"):
            targets = Targets.joined(targets, skin.targets)
            vertices = self._fine.pull(guide, targets, vertices, (0.8, 0.4), steps)
        face = Face(self._in_depth(vertices, fit), fit, framing)
        return TrackedFrame(face, views, motion, skin, self._confidence(skin, face, instant))

    def _unmeasured(self, facing: np.ndarray) -> np.ndarray:
        """(n, 1) from 0 to 1. Such skin starts from the guide, or it would keep its drift."""
        second_best = np.sort(facing, axis=0)[-min(2, len(facing))]
        return np.interp(second_best, _GRAZING, (1, 0)).astype(np.float32)[:, None]

    # One camera needs more help than a rig, and overrides the next five.

    def _in_depth(self, vertices: np.ndarray, fit: Fit) -> np.ndarray:
        return vertices

    def _cues(self, instant: Instant, near: Face) -> Targets:
        return instant.edits.targets(self._model, self._cameras, near.vertices)

    def _fit(self, targets: Targets, start: Fit, tolerances: tuple[float, ...]) -> Fit:
        return self._shapes.fit(targets, start, tolerances)

    def _fit_landmarks(self, instant: Instant) -> Fit | None:
        return find_again(self._model, self._shapes, self._cameras, instant.images)

    def _confidence(self, skin: Surfels | Flow, face: Face, instant: Instant) -> float:
        return self.gauge.confidence(skin, face.vertices)

    def _look(self, instant: Instant, framing: np.ndarray) -> _Sight:
        views, ahead = (
            self._cut(instant.images, framing),
            rigid.align(self._rest_framing, framing)[:3, 2],
        )
        return _Sight(instant, views, look_at_eyes(views, framing[len(self._nodes) :], ahead))

    def _cut(self, images: Images, framing: np.ndarray) -> Views:
        return cut_views(self._cameras, images, framing, self._pixel_size)
