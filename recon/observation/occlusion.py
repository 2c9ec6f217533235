"""Telling the landmarks that the network saw from those that it made up, as behind a hand."""

import numpy as np
from scipy.spatial.distance import cdist

from recon.landmarks import layout
from recon.mesh.geometry import unit
from recon.observation import tuning
from recon.observation.contours import Contours, along_edges
from recon.views import Views


class LandmarkVisibility:
    """Judges each landmark with its neighbours on a face that has these (468, 3) `points`."""

    def __init__(self, points: np.ndarray) -> None:
        def near(others: np.ndarray) -> np.ndarray:
            squares = cdist(others, points, "sqeuclidean") / tuning.NEIGHBOURHOOD**2
            return np.exp(-squares / 2).astype(np.float32)

        self._landmarks = near(points)
        self._landmarks[layout.OUTLINE] *= 0.01  # each view has an outline of its own
        self._landmarks /= self._landmarks.sum(0)
        self._contours = near(along_edges(points[None]).reshape(-1, 3))

    def by_agreement(self, views: Views, pixels: np.ndarray, found: np.ndarray) -> np.ndarray:
        """(c, 468) from 0 to 1. A view is wrong where two others that `found` it agree better."""
        visible, used = np.ones((len(pixels), layout.COUNT)), np.flatnonzero(found)
        if len(used) > 2:
            rays = views.rays(np.nan_to_num(pixels[:, : layout.COUNT]))[used]
            baselines = (views.centres[used, None] - views.centres[used])[:, :, None]
            gaps = np.abs((unit(np.cross(rays[:, None], rays)) * baselines).sum(3))
            gaps = gaps.astype(np.float32) @ self._landmarks
            gaps[np.diag_indices(len(used))] = np.inf
            least = gaps.min(1)
            visible[used] = np.interp(least - least.min(0), tuning.DISAGREEMENT, (1, 0))
        return visible

    def by_contrast(self, contours: Contours) -> np.ndarray:
        """(c, 468) from 0 to 1. Lids and lips are hidden where they show far less than is usual."""
        contrast, weights = (
            one.reshape(len(one), -1) for one in (contours.contrast, contours.weights)
        )
        usual = np.maximum((contrast * (weights > 0.2)).max(0), tuning.USUAL_CONTRAST)
        shown, expected = contrast @ self._contours, usual @ self._contours
        return np.interp((shown + 0.1) / (expected + 0.1), tuning.HIDDEN_CONTRAST, (0, 1))
