"""The core method: 2D meshes predict, and surfels measure (Sibbing et al. 2011, §3.2 and §3.3)."""

import numpy as np

from recon.deform.targets import Targets
from recon.mesh.anchors import Anchors
from recon.model import FaceModel
from recon.surfels.fitting import Surfels
from recon.surfels.patches import lay_patches
from recon.tracking.cage import Cage
from recon.tracking.confidence import judge
from recon.tracking.meshes2d import Meshes2D, lift, track_meshes
from recon.tracking.settings import TrackSettings
from recon.tracking.skin import Skin
from recon.views import Views

_COARSE_TEXEL = 1.0  # mm, at least; these patches must reach past the prediction's error


class SurfelGauge:
    """A `Gauge` for two or more cameras."""

    parts = ("2D meshes", "surfels")

    def __init__(
        self, model: FaceModel, rest: np.ndarray, views: Views, cage: Cage, settings: TrackSettings
    ) -> None:
        triangles, spacing = model.triangles, settings.surfel_spacing
        self._cage, self._stiffness = cage, settings.cage_stiffness
        self._nodes = Anchors.at_vertices(triangles, cage.nodes)
        coarse_texel = views.pixel_size * 2 ** max(1, views.level_for(_COARSE_TEXEL))
        large = lay_patches(rest, triangles, 2 * spacing, coarse_texel)
        small = lay_patches(rest, triangles, spacing, views.pixel_size)
        small = small[~model.regions["neck"][small.anchors.corners[:, 0]]]  # it has no fine motion
        self._coarse, self.skin = (Skin(views, rest, triangles, one) for one in (large, small))
        self.at_rest = self._coarse.at_rest.targets, self.skin.at_rest

    def motion(
        self, vertices: np.ndarray, before: Views, after: Views, masked: np.ndarray
    ) -> tuple[Meshes2D, Targets]:
        """Follow the cage in each view, and triangulate its nodes."""
        nodes = vertices[self._cage.nodes]
        meshes = track_meshes(self._cage, before, after, nodes, self._stiffness)
        meshes.information[masked[:, self._cage.nodes]] = 0
        return meshes, lift(meshes, after, self._nodes, nodes)

    def coarse(
        self, views: Views, vertices: np.ndarray, facing: np.ndarray, turn: np.ndarray
    ) -> Targets:
        """With large surfels."""
        return self._coarse.find(views, vertices, facing, turn).targets

    search = coarse

    def fine(
        self, views: Views, vertices: np.ndarray, facing: np.ndarray, turn: np.ndarray
    ) -> Surfels:
        """With small ones."""
        return self.skin.find(views, vertices, facing, turn)

    def confidence(self, found: Surfels, vertices: np.ndarray) -> float:
        """By the surfels that two cameras matched in the reference frame."""
        known = self.skin.at_rest.followed & self.skin.at_rest.matched
        return judge(
            found.targets[known], found.followed[known], found.solution.likeness[known], vertices
        )
