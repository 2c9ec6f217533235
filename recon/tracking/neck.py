"""How far the throat may follow the pictures, since the jaw hides and folds it."""

import numpy as np
import scipy.sparse as sp
from scipy.spatial import cKDTree

from recon.mesh import topology
from recon.tracking import tuning
from recon.tracking.measurement import Reference


class Neck:
    """It follows further down, the more clear views there are to outvote a wrong match."""

    def __init__(self, reference: Reference) -> None:
        model, checks = reference.model, (len(reference.cameras) - 1) / tuning.NECK_CHECKS
        reach = np.clip(checks / reference.neutral.noisiness, tuning.LEAST_NECK_REACH, 1)
        below = cKDTree(model.mean[~model.regions["neck"]]).query(model.mean)[0]
        self._below, self._chin, self._rest = (
            below / reach,
            model.regions["chin"],
            reference.neutral.vertices,
        )
        border = model.mean[max(topology.boundary_loops(model.quads), key=len)]
        beside = cKDTree(border[border[:, 1] > tuning.NECK_SIDES_ABOVE]).query(model.mean)[0]
        self._sides = np.interp(beside, tuning.NECK_SIDES, (1 - tuning.FOLDED_NECK_REACH, 0))
        self._throat = np.flatnonzero(below)
        near = 1.0 * (topology.edge_graph(model.mean, model.triangles)[self._throat] > 0)
        self._mean_around = sp.csr_array(sp.diags_array(1 / near.sum(1)) @ near, dtype=np.float32)
        self._fairing = np.interp(below[self._throat, None], (0, tuning.FAIRING_FADE), (0, 1))
        self._fairing *= np.interp(beside[self._throat, None], tuning.NECK_SIDES, (0, 1))

    def suppleness(self, activity: np.ndarray) -> np.ndarray:
        """(n, 1) 1 on the face and little down the neck, for (n, 1) mm of the blend shapes' motion.

        An open jaw would drag its sides out into flaps, so they then follow the blend shapes.
        """
        below = self._below / (1 - self._folding(activity) * self._sides)
        return np.interp(below[:, None], tuning.NECK_FADE, (1, tuning.NECK_FREEDOM)).astype("f4")

    def faired(
        self, vertices: np.ndarray, rotation: np.ndarray, activity: np.ndarray
    ) -> np.ndarray:
        """With the throat's motion diffused, where an open jaw would buckle it."""
        if not (folding := self._folding(activity)):
            return vertices
        rest = self._rest @ rotation.T.astype(np.float32)
        moved = vertices - rest
        for _ in range(tuning.FAIRING_STEPS):
            step = self._mean_around @ moved - moved[self._throat]
            moved[self._throat] += folding * self._fairing * step
        return rest + moved

    def _folding(self, activity: np.ndarray) -> float:
        return float(np.interp(np.median(activity[self._chin]), tuning.JAW_FOLDING, (0, 1)))
