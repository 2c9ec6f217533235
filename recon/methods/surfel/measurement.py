"""The surfel method's measurements."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from calibration.camera import Camera
from recon.deform.targets import Targets
from recon.mesh.anchors import Anchors
from recon.mesh.cage import build_cage
from recon.mesh.queries import scatter
from recon.methods.surfel import SurfelSettings, tuning
from recon.methods.surfel.evidence import CageEvidence, SurfelEvidence
from recon.methods.surfel.layer import SurfelLayer
from recon.methods.surfel.meshes2d import Meshes2D, track_meshes, triangulate_nodes
from recon.observation.observer import Observation
from recon.surfels.cloud import SurfelCloud
from recon.surfels.fitting import Surfels
from recon.surfels.patches import lay_patches
from recon.tracking.confidence import SkinSupport
from recon.tracking.measurement import MeasurementModel, Reference, TrackedFrame, TrackerState
from recon.views import Views, to_footage


@dataclass(frozen=True)
class CageMotion:
    """The cage's motion in each view, and its nodes triangulated from that."""

    meshes: Meshes2D
    targets: Targets


class SurfelMeasurement(MeasurementModel[CageMotion, Surfels]):
    """A cage that is followed in each view, and surfels at two scales.

    Attributes:
        layer: the fine surfels.
    """

    timing_names = ("2D meshes", "surfels")

    def __init__(self, reference: Reference, settings: SurfelSettings) -> None:
        super().__init__(reference)
        model, rest, views = reference.model, reference.neutral.vertices, reference.frame.seen.views
        triangles, spacing = model.triangles, settings.surfel_spacing * reference.effort.sparseness
        self._cage = build_cage(rest, triangles, settings.cage_spacing)
        self._stiffness = settings.cage_stiffness
        self._finest = views.level_for(reference.effort.motion_pixel)
        self._nodes = Anchors.at_vertices(triangles, self._cage.nodes)
        coarse_texel = views.pixel_size * 2 ** max(1, views.level_for(tuning.COARSE_TEXEL))
        large = lay_patches(
            rest, triangles, scatter(rest, triangles, tuning.COARSE_SPACING * spacing), coarse_texel
        )
        small = lay_patches(rest, triangles, scatter(rest, triangles, spacing), views.pixel_size)
        if reference.effort.coarse_to_fine:  # the neck has no fine motion
            small = small[~model.regions["neck"][small.anchors.corners[:, 0]]]
        self._coarse, self.layer = (
            SurfelLayer(views, rest, reference.facing, patches) for patches in (large, small)
        )
        self.at_rest = self._coarse.at_rest.targets, self.layer.at_rest
        self.layout = (self._cage,)

    def motion(
        self,
        vertices: np.ndarray,
        guess: np.ndarray,
        before: Observation,
        after: Observation,
        masked: np.ndarray,
    ) -> CageMotion:
        """Follow the cage in each view, and triangulate its nodes."""
        nodes, expected = vertices[self._cage.nodes], guess[self._cage.nodes]
        meshes = track_meshes(
            self._cage, before.views, after.views, nodes, expected, self._stiffness, self._finest
        )
        meshes.information[masked[:, self._cage.nodes]] = 0
        return CageMotion(meshes, triangulate_nodes(meshes, after.views, self._nodes, expected))

    def coarse(
        self, views: Views, vertices: np.ndarray, facing: np.ndarray, rotation: np.ndarray
    ) -> Targets:
        """Fit the large surfels."""
        return self._coarse.find(views, vertices, facing, rotation).targets

    def fine(
        self, views: Views, vertices: np.ndarray, facing: np.ndarray, rotation: np.ndarray
    ) -> Surfels:
        """Fit the small surfels."""
        return self.layer.find(views, vertices, facing, rotation)

    def remember(self, views: Views, state: TrackerState, facing: np.ndarray) -> None:
        """Add an anchor frame to each surfel's bank."""
        for layer in (self._coarse, self.layer):
            layer.remember(views, state.vertices, facing)

    def support(self, skin: Surfels) -> SkinSupport:
        """Of the surfels that two cameras matched in the reference frame."""
        known, found = self.layer.at_rest.followed & self.layer.at_rest.matched, skin.solution
        return SkinSupport(
            skin.targets[known],
            skin.followed[known],
            found.consistency[known],
        )

    def evidence(
        self,
        frame: TrackedFrame[CageMotion, Surfels],
        cameras: Sequence[Camera],
        world_from_rest: np.ndarray,
    ) -> SurfelEvidence:
        """The cage in the footage's pixels, and the fine surfels."""
        meshes = frame.motion.meshes
        pixels = to_footage(frame.seen.views, cameras, meshes.pixels)
        return SurfelEvidence(
            CageEvidence(pixels, meshes.residuals.astype(np.float16)),
            SurfelCloud.of(frame.skin, frame.state.vertices, world_from_rest),
        )
