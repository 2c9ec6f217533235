"""One frame to the next: 2D meshes predict, surfels measure, and the Laplacian deforms."""

from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace

import numpy as np

from calibration import rigid
from calibration.camera import Camera
from recon.deform.laplacian import Deformer
from recon.deform.morphable import Fit, Morphable
from recon.deform.targets import Targets
from recon.mesh.anchors import Anchors
from recon.model import FaceModel
from recon.neutral.fitting import Neutral
from recon.settings import setting
from recon.surfels.fitting import Surfels
from recon.surfels.patches import lay_patches
from recon.tracking.cage import build_cage
from recon.tracking.confidence import LOST_BELOW, judge
from recon.tracking.edits import Edits
from recon.tracking.eyelids import Eyelids, EyeSighting, lid_anchors, look_at_eyes
from recon.tracking.meshes2d import Meshes2D, lift, track_meshes
from recon.tracking.recovery import find_again
from recon.tracking.skin import Skin
from recon.views import Images, Views, cut_views, relative_to

Stopwatch = Callable[[str], AbstractContextManager[object]]

_EXPRESSION_SPREAD = 0.15
_MEMORY = 0.6  # of the last frame's own detail that the guide keeps; it steadies the mesh
_CAGE_TRUST = 0.1  # against the surfels, which do not drift
_STEPS = 3  # of conjugate gradients in each round
_INSISTENT_STEPS = 40  # for the operator's points, of which the factorisation knows nothing
_WEIGHT_BOUNDS = (-0.1, 1.2)  # a little past their range: these are not the actor's own shapes
_USUAL_SUPPORT = 0.6  # of the reference frame's weights, which a later frame's surfels reach
_COARSE_TEXEL = 1.0  # mm, at least; these patches must reach past the prediction's error
_SEARCH_BELOW = 0.2  # confidence
_SEARCH_EVERY = 3  # frames, while the face stays lost; a search costs several frames' time
_JUMP = 5.0  # mm
_SETTLING_ROUNDS = 4


def untimed(_: str) -> AbstractContextManager[object]:
    """A `Stopwatch` that measures nothing."""
    return nullcontext()


@dataclass(frozen=True)
class TrackSettings:
    """How the face is followed."""

    cage_spacing: float = setting(
        11.0, "Distance between the nodes of the 2D meshes.", unit="mm", range=(5.0, 30.0)
    )
    cage_stiffness: float = setting(
        1.5, "Resistance of the 2D meshes to uneven motion.", range=(0.1, 1000.0)
    )
    surfel_spacing: float = setting(
        3.8, "Distance between surfels. Closer is finer and slower.", unit="mm", range=(1.5, 10.0)
    )
    stiffness: float = setting(
        100.0,
        "Resistance of the skin to bending. Raise it if the mesh shivers.",
        range=(0.1, 10000.0),
    )


@dataclass(frozen=True)
class Face:
    """All that one frame hands to the next, in the reference frame's head axes.

    Attributes:
        vertices: (n, 3) float32.
        fit: the head's pose, and the change of its blend shape weights since the reference.
        framing: (2, k, 3) float32 points around which this frame's views were cut, and the next
            one's will be. They lag, so that the next can be cut while this one is solved.
        unsure_for: how many frames in a row have had too little confidence.
    """

    vertices: np.ndarray
    fit: Fit
    framing: np.ndarray
    unsure_for: int = 0


@dataclass(frozen=True)
class TrackedFrame:
    """A face and the evidence for it; `confidence` runs from 0 to 1."""

    face: Face
    views: Views
    meshes: Meshes2D
    surfels: Surfels
    confidence: float
    eyes: EyeSighting | None = None

    @property
    def lost(self) -> bool:
        """Whether too little skin was recognised to call the mesh a measurement."""
        return self.confidence < LOST_BELOW


@dataclass(frozen=True)
class _Sight:
    """What can be made of a frame's pictures before the frame before it is solved."""

    images: Images
    views: Views
    eyes: EyeSighting | None


@dataclass(frozen=True)
class _Guess:
    """A face before the surfels: with its detail beyond the blend shapes, and what holds it."""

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
    ) -> None:
        rest, triangles, count = neutral.vertices, model.triangles, len(neutral.weights)
        self._model, self._settings, self._timed = model, settings, timed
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
        sight, spacing = self._look(images, face.framing[0]), settings.surfel_spacing
        views = sight.views
        coarse_texel = views.pixel_size * 2 ** max(1, views.level_for(_COARSE_TEXEL))
        large = lay_patches(rest, triangles, 2 * spacing, coarse_texel)
        small = lay_patches(rest, triangles, spacing, views.pixel_size)
        small = small[~model.regions["neck"][small.anchors.corners[:, 0]]]  # it has no fine motion
        self._coarse, self.skin = (Skin(views, rest, triangles, one) for one in (large, small))
        self._eyelids = Eyelids(lid_anchors(model.landmarks), rest, sight.eyes)
        meshes, nodes = self._follow_cage(face, views, views, Edits())
        coarse, fine = self._coarse.at_rest.targets, self.skin.at_rest.targets
        self._rough, self._fine = (
            Deformer(rest, triangles, typical.weighted(_USUAL_SUPPORT), settings.stiffness)
            for typical in (Targets.joined(nodes, coarse), Targets.joined(coarse, fine))
        )
        self.reference = TrackedFrame(face, views, meshes, self.skin.at_rest, 1.0, sight.eyes)

    def follow(
        self, face: Face, images: Images, onward: Iterable[tuple[Images, Edits]]
    ) -> Generator[TrackedFrame]:
        """Track frame after frame, from a face and its `images`, forwards or backwards in time."""
        views, frames = self._cut(images, face.framing[0]), iter(onward)

        def prepare(framing: np.ndarray) -> tuple[_Sight, Edits] | None:
            frame = next(frames, None)
            return frame and (self._look(frame[0], framing), frame[1])

        with ThreadPoolExecutor(1, "close-ups") as pool:
            coming = pool.submit(prepare, face.framing[1])
            while True:
                with self._timed("waiting for pictures"):
                    if (ready := coming.result()) is None:
                        return
                coming = pool.submit(prepare, self._framing.on(face.vertices))
                frame = self._track(face, views, *ready)
                face, views = frame.face, frame.views
                yield frame

    def _track(self, last: Face, last_views: Views, sight: _Sight, edits: Edits) -> TrackedFrame:
        """Carry the face to the next frame (Sibbing et al. 2011, §3.3)."""
        framing = np.stack([last.framing[1], self._framing.on(last.vertices)])
        if np.abs(framing[1] - framing[0]).mean() > _JUMP:  # as when it was found again
            framing[0], sight = framing[1], self._look(sight.images, framing[1])
        views = sight.views
        with self._timed("2D meshes"):
            meshes, nodes = self._follow_cage(last, last_views, views, edits)
        frame = self._measure(
            self._predict(last, sight.eyes, nodes, edits), framing, views, meshes, edits
        )
        if frame.confidence >= _SEARCH_BELOW:
            return replace(frame, eyes=sight.eyes)
        if last.unsure_for % _SEARCH_EVERY == 0:
            with self._timed("recovery"):
                found = self._recover(sight.images, frame, edits)
            frame = max(frame, found, key=lambda one: one.confidence)
        # A lost face waits where it was last known, rather than chase whatever moves.
        face = replace(last, framing=frame.face.framing) if frame.lost else frame.face
        unsure_for = last.unsure_for + 1 if frame.confidence < _SEARCH_BELOW else 0
        return replace(frame, face=replace(face, unsure_for=unsure_for))

    def _follow_cage(
        self, last: Face, before: Views, after: Views, edits: Edits
    ) -> tuple[Meshes2D, Targets]:
        nodes = last.vertices[self.cage.nodes]
        meshes = track_meshes(self.cage, before, after, nodes, self._settings.cage_stiffness)
        meshes.information[
            edits.masked(self._model, self._cameras, last.vertices)[:, self.cage.nodes]
        ] = 0
        return meshes, lift(meshes, after, self._nodes, nodes)

    def _predict(
        self, last: Face, eyes: EyeSighting | None, nodes: Targets, edits: Edits
    ) -> _Guess:
        """The last mesh, moved as the cage and the lids moved; the blend shapes fill in between."""
        own = last.vertices - self._shapes.posed(last.fit)

        def carried(targets: Targets, start: Fit) -> _Guess:
            explained = replace(targets, points=targets.points - targets.anchors.on(own))
            fit = self._shapes.fit(explained, start, (5.0, 1.5))
            turn = fit.world_from_head[:3, :3] @ last.fit.world_from_head[:3, :3].T
            turned = own @ turn.T.astype(np.float32)
            return _Guess(self._shapes.posed(fit) + turned, fit, turned, targets)

        with self._timed("deformation"):
            held = edits.targets(self._model, self._cameras, last.vertices)
            guess = carried(Targets.joined(nodes, held), last.fit)
            lids = self._eyelids.targets(eyes, guess.vertices, guess.fit.world_from_head[:3, 1])
            if lids.information.any() and not (edits.regions or edits.points):
                held = lids
                guess = carried(Targets.joined(nodes, held), guess.fit)
            steps = _INSISTENT_STEPS if edits.points else _STEPS
            vertices = self._rough.pull(guess.vertices, guess.held, guess.vertices, (2.0,), steps)
        return replace(
            guess, vertices=vertices, held=Targets.joined(nodes.weighted(_CAGE_TRUST), held)
        )

    def _measure(
        self, guess: _Guess, framing: np.ndarray, views: Views, meshes: Meshes2D, edits: Edits
    ) -> TrackedFrame:
        """Draw a face that is within a millimetre or two onto its own skin."""
        vertices, turn = guess.vertices, guess.fit.world_from_head[:3, :3]
        steps = _INSISTENT_STEPS if edits.points else _STEPS
        with self._timed("surfels"):
            facing = views.facing(vertices, self._model.triangles)
            facing[edits.masked(self._model, self._cameras, vertices)] = 0
            coarse = self._coarse.find(views, vertices, facing, turn)
        with self._timed("deformation"):
            targets = Targets.joined(guess.held, coarse.targets)
            fit = self._shapes.fit(targets, guess.fit, (1.5,))
            guide = self._shapes.posed(fit) + np.float32(_MEMORY) * guess.own
            vertices = self._rough.pull(guide, targets, vertices, (1.0,), steps)
        with self._timed("surfels"):
            surfels = self.skin.find(views, vertices, facing, turn)
        with self._timed("deformation"):
            targets = Targets.joined(targets, surfels.targets)
            vertices = self._fine.pull(guide, targets, vertices, (0.8, 0.4), steps)
        confidence = judge(surfels, self.skin.at_rest, vertices)
        return TrackedFrame(Face(vertices, fit, framing), views, meshes, surfels, confidence)

    def _recover(self, images: Images, frame: TrackedFrame, edits: Edits) -> TrackedFrame:
        if (fit := find_again(self._model, self._shapes, self._cameras, images)) is None:
            return frame
        vertices = self._shapes.posed(fit)
        framing = np.stack([self._framing.on(vertices)] * 2)
        views = self._cut(images, framing[0])
        for _ in range(_SETTLING_ROUNDS):
            facing = views.facing(vertices, self._model.triangles)
            coarse = self._coarse.find(views, vertices, facing, fit.world_from_head[:3, :3])
            fit = self._shapes.fit(coarse.targets, fit, (4.0, 1.5))
            vertices = self._shapes.posed(fit)
        face, held = (
            Face(vertices, fit, framing),
            edits.targets(self._model, self._cameras, vertices),
        )
        meshes = self._follow_cage(face, views, views, edits)[0]
        for _ in range(2):
            guess = _Guess(face.vertices, face.fit, 0 * vertices, held)
            face = (frame := self._measure(guess, framing, views, meshes, edits)).face
        return frame

    def _look(self, images: Images, framing: np.ndarray) -> _Sight:
        views, ahead = self._cut(images, framing), rigid.align(self._rest_framing, framing)[:3, 2]
        return _Sight(images, views, look_at_eyes(views, framing[len(self._nodes) :], ahead))

    def _cut(self, images: Images, framing: np.ndarray) -> Views:
        return cut_views(self._cameras, images, framing, self._pixel_size)
