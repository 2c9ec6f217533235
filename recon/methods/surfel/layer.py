"""How the skin looked in the reference frame, against which every other frame is measured."""

from dataclasses import replace

import numpy as np

from recon.surfels.fitting import Surfels, fit_surfels
from recon.surfels.patches import Patches
from recon.views import Views


class SurfelLayer:
    """One scale of patches with their reference appearance.

    A patch is always matched with the reference and never with the last frame, so errors do not
    add up over a take.
    """

    def __init__(
        self, views: Views, vertices: np.ndarray, facing: np.ndarray, patches: Patches
    ) -> None:
        self.patches = patches
        self.appearance = fit_surfels(views, self.patches, vertices, facing).solution.appearance
        self.at_rest = fit_surfels(views, self.patches, vertices, facing, self.appearance)
        # Detail too fine for the mesh, such as hair, keeps a surfel off it. That is no motion.
        self._rest_offset = self.at_rest.targets.points - self.patches.anchors.on(vertices)

    def find(
        self, views: Views, vertices: np.ndarray, facing: np.ndarray, rotation: np.ndarray
    ) -> Surfels:
        """The patches near (n, 3) `vertices`, on a head that has made the (3, 3) `rotation`."""
        surfels = fit_surfels(views, self.patches, vertices, facing, self.appearance)
        points = surfels.targets.points - self._rest_offset @ rotation.T.astype(np.float32)
        return replace(surfels, targets=replace(surfels.targets, points=points))
