"""How the skin looked in the reference frame, against which every other frame is measured."""

from dataclasses import replace

import numpy as np

from recon.methods.surfel import tuning
from recon.surfels.fitting import Surfels, fit_surfels
from recon.surfels.patches import Patches
from recon.views import Views


class SurfelLayer:
    """One scale of patches with their `bank` of appearances.

    A patch is matched with the reference frame and with anchor frames that were matched with that
    directly, and never with the last frame, so errors do not add up over a take.
    """

    def __init__(
        self, views: Views, vertices: np.ndarray, facing: np.ndarray, patches: Patches
    ) -> None:
        self.patches = patches
        self.bank = self._appearance(views, vertices, facing)[:, None].copy()
        self.at_rest = fit_surfels(views, self.patches, vertices, facing, self.bank)
        # Detail too fine for the mesh, such as hair, keeps a surfel off it. That is no motion.
        self._rest_offset = self.at_rest.targets.points - self.patches.anchors.on(vertices)

    def find(
        self, views: Views, vertices: np.ndarray, facing: np.ndarray, rotation: np.ndarray
    ) -> Surfels:
        """The patches near (n, 3) `vertices`, on a head that has made the (3, 3) `rotation`."""
        surfels = fit_surfels(views, self.patches, vertices, facing, self.bank)
        points = surfels.targets.points - self._rest_offset @ rotation.T.astype(np.float32)
        return replace(surfels, targets=replace(surfels.targets, points=points))

    def remember(self, views: Views, vertices: np.ndarray, facing: np.ndarray) -> None:
        """Add a tracked frame's appearance, wherever the reference frame confirms its place."""
        appearance = self._appearance(views, vertices, facing)
        ncc = np.einsum("kt,kt->k", appearance, self.bank[:, 0])
        appearance *= (ncc > tuning.LEAST_ANCHOR_NCC)[:, None]
        self.bank = np.concatenate([self.bank, appearance[:, None]], axis=1)

    def _appearance(self, views: Views, vertices: np.ndarray, facing: np.ndarray) -> np.ndarray:
        return fit_surfels(views, self.patches, vertices, facing).solution.appearance
