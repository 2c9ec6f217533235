"""One frame while the face is fitted to it: what it shows, and what that asks of the mesh."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from calibration.camera import Camera
from recon.deform.contact import resolve_contact
from recon.deform.targets import Targets
from recon.landmarks import layout
from recon.landmarks.triangulation import Landmarks
from recon.mesh.anchors import Anchors
from recon.mesh.geometry import unit, vertex_normals
from recon.mesh.queries import scatter
from recon.model import FaceModel
from recon.neutral import tuning
from recon.neutral.marks import landmark_targets
from recon.observation.constraints import FeatureConstraints
from recon.observation.observer import Observer
from recon.surfels.fitting import Surfels, fit_surfels
from recon.surfels.patches import Patches, lay_patches
from recon.tracking.edits import Edits
from recon.views import Images


@dataclass(frozen=True)
class Sample:
    """A frame's RGB pictures, its landmarks, and the operator's edits."""

    images: Images
    landmarks: Landmarks
    edits: Edits = field(default_factory=Edits)


def off_face(model: FaceModel) -> np.ndarray:
    """(n,) from 0 on the face to 1 on the scalp and the neck."""
    inner = np.setdiff1d(np.arange(layout.COUNT), layout.OUTLINE)
    apart = cKDTree(model.landmarks.on(model.mean)[inner]).query(model.mean)[0]
    return np.interp(apart, tuning.OFF_FACE, (0, 1)).astype(np.float32)


class Stereo:
    """What all frames of one fit share. Its cameras are in axes that lie near the head's."""

    def __init__(
        self,
        model: FaceModel,
        cameras: Sequence[Camera],
        here_from_world: np.ndarray,
        pixel_size: float,
    ) -> None:
        self.model, self.cameras, self.here_from_world = model, cameras, here_from_world
        self.observer, self.features = (
            Observer(model, cameras, pixel_size),
            FeatureConstraints(model),
        )
        self.pixel_size, self._anchors = pixel_size, dict[float, Anchors]()

    @cached_property
    def off_face(self) -> np.ndarray:
        """That of the model."""
        return off_face(self.model)

    def anatomy(self, vertices: np.ndarray, depth_share: float) -> Targets:
        """Keeps the skin where it is on (n, 3) `vertices`, along the surface but not across it.

        Surfels say nothing of that, and the model would slide to match them better.
        """
        spots = self._scattered(tuning.ANATOMY_SPACING)
        information = np.tile(np.eye(3, dtype=np.float32), (len(spots), 1, 1))
        targets = Targets(spots, spots.on(vertices), information, tuning.ANATOMY_SLACK)
        normals = unit(spots.on(vertex_normals(vertices, self.model.triangles)))
        return targets.across(normals, depth_share).weighted(tuning.ANATOMY_SIGMA**-2)

    def _scattered(self, spacing: float) -> Anchors:
        if spacing not in self._anchors:
            self._anchors[spacing] = scatter(self.model.mean, self.model.triangles, spacing)
        return self._anchors[spacing]

    def patches(self, vertices: np.ndarray, spacing: float, texel: float) -> Patches:
        """On the same spots of skin whatever the `vertices`, so that fits repeat."""
        return lay_patches(vertices, self.model.triangles, self._scattered(spacing), texel)


class FittedFrame:
    """A sample, observed around (n, 3) `vertices` that fit its landmarks."""

    def __init__(self, stereo: Stereo, sample: Sample, vertices: np.ndarray) -> None:
        self._stereo, self._model, self._edits = stereo, stereo.model, sample.edits
        landmarks = sample.landmarks
        found = np.full((len(stereo.cameras), layout.WITH_IRISES, 2), np.nan)
        found[landmarks.agreeing, : layout.COUNT] = landmarks.pixels[landmarks.agreeing]
        self.seen = stereo.observer.observe(sample.images, stereo.observer.roi(vertices), found)
        if np.isnan(found[:, : layout.COUNT]).any((1, 2)).all():  # the operator's points alone
            self.seen = replace(self.seen, contours=self.seen.contours.unweighted())
        self._placed = landmark_targets(self._model, landmarks, stereo.here_from_world)[
            np.flatnonzero(landmarks.placed.any(0))
        ]

    def features(self, vertices: np.ndarray, rotation: np.ndarray, contours: float) -> Targets:
        """The landmarks, the operator's points, and the contours at this weight."""
        features, masked = self._stereo.features, self._masked(vertices)
        marks = Targets.joined(features.landmarks(self.seen, vertices, masked), self._placed)
        normals = unit(marks.anchors.on(self._model.broad_normals)) @ rotation.T
        return Targets.joined(
            marks.across(normals, tuning.DEPTH_SHARE),
            features.contours(self.seen, vertices, masked)[0].weighted(contours),
            features.silhouette(self.seen, vertices, rotation, masked),
        )

    def corrections(self, vertices: np.ndarray) -> Targets:
        """The points that the operator has dragged in this frame."""
        return self._edits.targets(self._model, self._stereo.cameras, vertices)

    def in_contact(self, vertices: np.ndarray, rotation: np.ndarray) -> np.ndarray:
        """With lids and lips shut where they are seen to be, and never crossing."""
        shut = self._stereo.features.shut(self.seen, self._masked(vertices))
        return resolve_contact(vertices, self._model.rims, rotation, shut)

    def facing(self, vertices: np.ndarray) -> np.ndarray:
        """(c, n) as `Views.facing`, without what is covered or masked."""
        return self.seen.facing(vertices, self._model.triangles) * ~self._masked(vertices)

    def surfels(
        self, patches: Patches, vertices: np.ndarray, prior: np.ndarray, search: float
    ) -> Surfels:
        """The depth of the bare skin. Hair counts little, as does what stands off the `prior`."""
        triangles, anchors, facing = self._model.triangles, patches.anchors, self.facing(vertices)
        surfels = fit_surfels(self.seen.views, patches, vertices, facing, search=search)
        bare = (self.seen.sample(self.seen.bare, vertices) * facing**2).sum(0) / (
            (facing**2).sum(0) + 1e-9
        )
        bare = (bare[patches.corners[..., 0]] * patches.mask).sum(1) / patches.mask.sum(1)
        above_nose = anchors.on(self._model.mean)[:, 1] > 0
        hair = np.where(above_nose, tuning.BROW_WEIGHT, tuning.BEARD_WEIGHT)
        weights = hair ** np.interp(1 - bare, tuning.HAIRY, (0, 1))
        normals = unit(anchors.on(vertex_normals(prior, triangles)))
        outside = ((surfels.targets.points - anchors.on(prior)) * normals).sum(1).clip(0)
        limit = np.interp(
            anchors.on(self._stereo.off_face[:, None])[:, 0], (0, 1), tuning.STANDING_OFF
        )
        weights *= np.exp(-((outside / (limit + search / 2)) ** 4))
        return replace(surfels, targets=surfels.targets.weighted(weights))

    def _masked(self, vertices: np.ndarray) -> np.ndarray:
        return self._edits.masked(self._model, self._stereo.cameras, vertices)
