"""From landmarks to a mesh that lies on the skin."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from calibration import rigid
from calibration.camera import Camera
from calibration.errors import MienError
from recon.deform.expression import whole_face
from recon.deform.laplacian import Deformer
from recon.deform.morphable import Fit
from recon.deform.targets import Targets
from recon.landmarks import layout
from recon.landmarks.triangulation import Landmarks
from recon.model import FaceModel
from recon.neutral import tuning
from recon.neutral.marks import along_skin, landmark_targets, over_openings, rough_pose
from recon.settings import setting
from recon.surfels.cloud import SurfelCloud
from recon.surfels.fitting import Surfels, Verdict, fit_surfels
from recon.surfels.patches import Patches, lay_patches
from recon.views import Images, Views, choose_pixel_size, cut_views, relative_to


@dataclass(frozen=True)
class NeutralSettings:
    """How the reference frame is fitted."""

    finest_pixel: float = setting(
        0.25,
        "Pictures that resolve the skin more finely are scaled down to this.",
        unit="mm",
        range=(0.1, 2.0),
    )
    identity_freedom: float = setting(
        1.0,
        "How far the model may stray from the average face. Raise it for an unusual one.",
        range=(0.1, 10.0),
    )
    stiffness: float = setting(
        20.0,
        "Resistance to bending away from the model. Raise it if the skin comes out lumpy.",
        range=(0.1, 10000.0),
    )


@dataclass(frozen=True)
class Neutral:
    """The reference frame's mesh.

    Attributes:
        vertices: (n, 3) float32 in head axes, with whatever expression the actor wore.
        world_from_head: (4, 4).
        identity: (k,) coefficients of the face model.
        weights: (e,) blend shape weights of that expression.
        pixel_size: millimetres of skin to a working pixel.
    """

    vertices: np.ndarray
    world_from_head: np.ndarray
    identity: np.ndarray
    weights: np.ndarray
    pixel_size: float


@dataclass(frozen=True)
class NeutralHistory:
    """How the fit went, in the world.

    Attributes:
        vertices: (i, n, 3) the mesh after each iteration.
        phases: what each iteration followed: "landmarks", "model" or "skin".
        residuals: (i,) the median distance in mm to that iteration's landmarks or surfels.
        surfels: the last and finest ones; one camera has none.
    """

    vertices: np.ndarray
    phases: tuple[str, ...]
    residuals: np.ndarray
    surfels: SurfelCloud | None = field(default=None, metadata={"stored_as": "surfel"})


def fit_neutral(
    model: FaceModel,
    cameras: Sequence[Camera],
    images: Images,
    landmarks: Landmarks,
    settings: NeutralSettings,
    checkpoint: Callable[[], None] = lambda: None,
) -> tuple[Neutral, NeutralHistory]:
    """Fit the model to the landmarks, then to surfels, then deform it beyond the model's span.

    `checkpoint` is called between iterations, and may raise to stop the work.
    """
    # Work near the head: the world's origin may be too far away for float32.
    world_from_start = rough_pose(model, landmarks)
    cameras = relative_to(cameras, world_from_start)
    marks = landmark_targets(model, landmarks, world_from_start)
    face = _NeutralFit(model, marks, settings, checkpoint)
    face.fit_landmarks()
    pixel_size = choose_pixel_size(cameras, face.vertices, settings.finest_pixel)
    views = cut_views(cameras, images, face.vertices, pixel_size)
    face.fit_surfels(views)
    surfels = face.deform(views)
    _check_support(surfels)

    identity, weights = np.split(face.fit.coefficients, [len(model.identity)])
    in_head = rigid.apply(rigid.invert(face.fit.world_from_head), face.vertices).astype("f4")
    meshes, phases, residuals = zip(*face.history, strict=True)
    return (
        Neutral(
            in_head, world_from_start @ face.fit.world_from_head, identity, weights, pixel_size
        ),
        NeutralHistory(
            rigid.apply(world_from_start, np.array(meshes)).astype(np.float32),
            phases,
            np.array(residuals),
            SurfelCloud.of(surfels, face.vertices, world_from_start),
        ),
    )


class _NeutralFit:
    """The mesh as it improves."""

    def __init__(
        self,
        model: FaceModel,
        marks: Targets,
        settings: NeutralSettings,
        checkpoint: Callable[[], None],
    ) -> None:
        self._triangles, self._marks = model.triangles, marks
        self._stiffness, self._checkpoint = settings.stiffness, checkpoint
        self._morphable = whole_face(model, settings.identity_freedom)
        self.fit = Fit(np.eye(4), np.zeros(len(model.identity) + len(model.expressions)))
        self.vertices = model.mean
        self.history: list[tuple[np.ndarray, str, float]] = []

    def fit_landmarks(self) -> None:
        """Relax the prior step by step, so that the pose settles before the shape."""
        for weight in tuning.LANDMARK_WEIGHTS:
            self.fit = self._morphable.fit(
                self._marks.weighted(weight), self.fit, tuning.LANDMARK_FIT
            )
            self._advance(self._morphable.posed(self.fit), "landmarks", self._marks)

    def fit_surfels(self, views: Views) -> None:
        """Draw the model to large surfels, which see past an error of a centimetre or more."""
        for size, search in tuning.MODEL_ROUNDS:
            texel = max(size, views.pixel_size)
            patches = lay_patches(
                self.vertices, self._triangles, tuning.MODEL_SPACING * texel, texel
            )
            evidence = self._measure(views, patches, search).targets
            targets = Targets.joined(
                evidence.weighted(tuning.MODEL_WEIGHT * texel**2),
                along_skin(self._marks, self.vertices, self._triangles),
            )
            self.fit = self._morphable.fit(targets, self.fit, np.multiply(tuning.MODEL_FIT, texel))
            self._advance(self._morphable.posed(self.fit), "model", evidence)

    def deform(self, views: Views) -> Surfels:
        """Leave the model's span, with ever finer surfels; larger ones bridge smooth skin."""
        prior = self.vertices
        held = [along_skin(self._marks, prior, self._triangles)[layout.FEATURES]]
        for halvings in range(max(1, round(-np.log2(views.pixel_size))), -1, -1):
            texel = views.pixel_size * 2**halvings
            spacing = max(tuning.SKIN_SPACING * texel, tuning.CLOSEST_SURFELS)
            patches = lay_patches(self.vertices, self._triangles, spacing, texel)
            deformer = None
            for search in np.multiply(tuning.SKIN_SEARCHES, texel):
                surfels = self._measure(views, patches, search)
                targets = Targets.joined(surfels.targets, *held)
                deformer = deformer or Deformer(prior, self._triangles, targets, self._stiffness)
                moved = deformer.deform(
                    prior, targets, self.vertices, np.multiply(tuning.SKIN_DEFORM, texel)
                )
                self._advance(moved, "skin", surfels.targets)
            held.append(surfels.targets)
        return surfels

    def _measure(self, views: Views, patches: Patches, search: float) -> Surfels:
        facing = views.facing(self.vertices, self._triangles)
        facing[:, over_openings(self._marks, self.vertices)] = 0
        return fit_surfels(views, patches, self.vertices, facing, search=search)

    def _advance(self, vertices: np.ndarray, phase: str, targets: Targets) -> None:
        residuals = targets.residuals(targets.anchors.on(vertices))[targets.information.any((1, 2))]
        self.history.append(
            (vertices, phase, float(np.median(residuals)) if len(residuals) else np.nan)
        )
        self.vertices = vertices
        self._checkpoint()


def _check_support(surfels: Surfels) -> None:
    share = surfels.accepted.sum() / max((surfels.verdict != Verdict.HIDDEN).sum(), 1)
    if share < tuning.LEAST_ACCEPTED:
        raise MienError(
            f"The cameras agree on only {share:.0%} of the skin. Either the rig does not match the "
            "footage, the cameras are out of step, or the face is blurred or badly exposed. "
            "Calibrate again, or choose another frame (--reference)."
        )
