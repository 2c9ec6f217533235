"""One frame to the next: 2D meshes predict, surfels measure, and the Laplacian deforms."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass

import numpy as np

from calibration.camera import Camera
from recon.deform.laplacian import Deformer
from recon.deform.morphable import Fit, Morphable
from recon.deform.targets import Targets
from recon.mesh.anchors import Anchors
from recon.model import FaceModel
from recon.neutral.fitting import Neutral
from recon.settings import setting
from recon.surfels.fitting import Surfels
from recon.tracking.cage import build_cage
from recon.tracking.meshes2d import Meshes2D, lift, track_meshes
from recon.tracking.skin import Skin
from recon.views import Images, Views, cut_views, relative_to

Stopwatch = Callable[[str], AbstractContextManager[object]]

_EXPRESSION_SPREAD = 0.1
_WEIGHT_BOUNDS = (-0.1, 1.2)  # a little past their range: these are not the actor's own shapes
_USUAL_SUPPORT = 0.6  # of the reference frame's weights, which a later frame's surfels reach
_CAGE_TRUST = 0.3  # against the surfels, which do not drift
DOUBTFUL_BELOW = 0.5  # confidence
_LOST_BELOW = 0.15  # confidence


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
        4.0, "Resistance of the 2D meshes to uneven motion.", range=(0.1, 1000.0)
    )
    surfel_spacing: float = setting(
        3.3,
        "Distance between surfels. Closer is finer and slower.",
        unit="mm",
        range=(1.5, 10.0),
    )
    stiffness: float = setting(
        60.0,
        "Resistance of the skin to bending. Raise it if the mesh shivers.",
        range=(0.1, 10000.0),
    )


@dataclass(frozen=True)
class Face:
    """All that one frame hands to the next, in the reference frame's head axes.

    Attributes:
        vertices: (n, 3) float32.
        fit: the head's pose, and the change of its blend shape weights since the reference.
        framing: (k, 3) float32 points around which this frame's views were cut.
    """

    vertices: np.ndarray
    fit: Fit
    framing: np.ndarray


@dataclass(frozen=True)
class TrackedFrame:
    """A face and the evidence for it; `confidence` runs from 0 to 1."""

    face: Face
    views: Views
    meshes: Meshes2D
    surfels: Surfels
    confidence: float

    @property
    def lost(self) -> bool:
        """Whether too little skin was recognised to call the mesh a measurement."""
        return self.confidence < _LOST_BELOW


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
        self._triangles, self._settings, self._timed = triangles, settings, timed
        self._cameras = relative_to(cameras, neutral.world_from_head)
        self._pixel_size = neutral.pixel_size
        bounds = np.subtract.outer(_WEIGHT_BOUNDS, neutral.weights)
        self._shapes = Morphable(
            rest, model.expressions, np.full(count, _EXPRESSION_SPREAD), bounds
        )
        self.cage = build_cage(rest, triangles, settings.cage_spacing)
        self._nodes = Anchors.at_vertices(triangles, self.cage.nodes)

        face = Face(rest, Fit(np.eye(4), np.zeros(count)), rest[self.cage.nodes])
        views = self.views(images, face.framing)
        self._coarse, self.skin = (
            Skin(views, rest, triangles, scale * settings.surfel_spacing, scale * views.pixel_size)
            for scale in (2, 1)
        )
        meshes, nodes = self._follow_cage(face, views, views)
        coarse, fine = self._coarse.at_rest.targets, self.skin.at_rest.targets
        self._rough, self._fine = (
            Deformer(rest, triangles, typical.weighted(_USUAL_SUPPORT), settings.stiffness)
            for typical in (Targets.joined(nodes, coarse), Targets.joined(coarse, fine))
        )
        self.reference = TrackedFrame(face, views, meshes, self.skin.at_rest, 1.0)

    def views(self, images: Images, framing: np.ndarray) -> Views:
        """Close-ups of a frame's grey images around (k, 3) points."""
        with self._timed("close-ups"):
            return cut_views(self._cameras, images, framing, self._pixel_size)

    def track(self, last: Face, last_views: Views, images: Images) -> TrackedFrame:
        """Carry the face to the next frame (Sibbing et al. 2011, §3.3)."""
        framing = last.vertices[self.cage.nodes]
        views = self.views(images, framing)
        with self._timed("2D meshes"):
            meshes, nodes = self._follow_cage(last, last_views, views)
        with self._timed("deformation"):
            vertices, fit = self._predict(last, nodes)
        with self._timed("surfels"):
            facing, turn = views.facing(vertices, self._triangles), fit.world_from_head[:3, :3]
            coarse = self._coarse.find(views, vertices, facing, turn)
        with self._timed("deformation"):
            targets = Targets.joined(nodes.weighted(_CAGE_TRUST), coarse.targets)
            fit = self._shapes.fit(targets, fit, (1.5,))
            guide = self._shapes.posed(fit)
            vertices = self._rough.pull(guide, targets, vertices, (1.0,), steps=4)
        with self._timed("surfels"):
            surfels = self.skin.find(views, vertices, facing, turn)
        with self._timed("deformation"):
            targets = Targets.joined(targets, surfels.targets)
            vertices = self._fine.pull(guide, targets, vertices, (0.8, 0.4), steps=5)
        frame = TrackedFrame(
            Face(vertices, fit, framing), views, meshes, surfels, self._confidence(surfels)
        )
        if frame.lost:  # wait where the face was last known, rather than chase whatever moves
            held = Face(last.vertices, last.fit, framing)
            return TrackedFrame(held, views, meshes, surfels, frame.confidence)
        return frame

    def _follow_cage(self, last: Face, before: Views, after: Views) -> tuple[Meshes2D, Targets]:
        nodes = last.vertices[self.cage.nodes]
        meshes = track_meshes(self.cage, before, after, nodes, self._settings.cage_stiffness)
        return meshes, lift(meshes, after, self._nodes, nodes)

    def _predict(self, last: Face, nodes: Targets) -> tuple[np.ndarray, Fit]:
        """The last mesh, moved as the cage moved; the blend shapes fill in between its nodes."""
        own = last.vertices - self._shapes.posed(last.fit)
        explained = Targets(nodes.anchors, nodes.points - own[self.cage.nodes], nodes.information)
        fit = self._shapes.fit(explained, last.fit, (5.0, 1.5))
        turn = fit.world_from_head[:3, :3] @ last.fit.world_from_head[:3, :3].T
        carried = self._shapes.posed(fit) + own @ turn.T.astype(np.float32)
        return self._rough.pull(carried, nodes, carried, (2.0,), steps=4), fit

    def _confidence(self, surfels: Surfels) -> float:
        """The share of the skin that is recognised, of what could be in the reference frame."""
        known = self.skin.at_rest.followed & self.skin.at_rest.matched
        return float((surfels.followed & known).sum() / max(known.sum(), 1))
