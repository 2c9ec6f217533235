"""Holding the mesh to its landmarks and contours, where the skin alone would let it go."""

import numpy as np

from recon.deform.contact import resolve_contact
from recon.deform.targets import Targets
from recon.model import FaceModel
from recon.observation.constraints import FeatureConstraints
from recon.observation.observer import Observation
from recon.tracking import tuning
from recon.tracking.confidence import FeatureSupport


class Features:
    """For a face with `rest` vertices in the `reference` observation.

    The network misplaces a landmark on one actor in much the same way in every frame, so what it
    was off by there is taken off. `masked` is (c, n), and `rotation` the head's since then.
    """

    def __init__(self, model: FaceModel, rest: np.ndarray, reference: Observation) -> None:
        self._constraints, self._rims = FeatureConstraints(model), model.rims
        self._bias = self._offsets(reference, rest)

    def moved(
        self, before: Observation, now: Observation, vertices: np.ndarray, masked: np.ndarray
    ) -> Targets:
        """The landmarks of the last frame's `vertices`, moved as far as the network's have."""
        targets = self._constraints.landmarks(
            now, vertices, masked, self._offsets(before, vertices)
        )
        return targets.weighted(tuning.LANDMARK_MOTION_WEIGHT * before.weights.any())

    def landmarks(
        self, seen: Observation, vertices: np.ndarray, rotation: np.ndarray, masked: np.ndarray
    ) -> Targets:
        """For a face near (n, 3) `vertices`."""
        return self._constraints.landmarks(seen, vertices, masked, self._bias @ rotation.T)

    def contours(self, seen: Observation, vertices: np.ndarray, masked: np.ndarray) -> Targets:
        """An edge that the mesh has clearly left, as in a blink, outweighs the skin around it."""
        targets, edge = self._constraints.contours(seen, vertices, masked)
        astray = np.interp(_mean_residuals(targets, vertices, edge), tuning.ASTRAY, (0, 1))
        boost = 1 + tuning.ASTRAY_BOOST * astray * np.interp(
            seen.contours.clarity, tuning.CLEAR_EDGE, (0, 1)
        )
        return targets.weighted(tuning.CONTOUR_WEIGHT * boost[edge])

    def silhouette(
        self, seen: Observation, vertices: np.ndarray, rotation: np.ndarray, masked: np.ndarray
    ) -> Targets:
        """The jaw and cheeks where they turn away from a view, which shows no skin there."""
        return self._constraints.silhouette(seen, vertices, rotation, masked)

    def support(
        self, seen: Observation, vertices: np.ndarray, rotation: np.ndarray, masked: np.ndarray
    ) -> FeatureSupport:
        """How well the final mesh agrees with the contours, and the rest with the landmarks."""
        targets, edge = self._constraints.contours(seen, vertices, masked)
        edges, clarity = _mean_residuals(targets, vertices, edge), seen.contours.clarity
        marks = self.landmarks(seen, vertices, rotation, masked)
        apart = marks.residuals(marks.anchors.on(vertices))[marks.information.any((1, 2))]
        residuals = (
            edges[4:].mean(),
            edges[:4].reshape(2, 2).mean(1).max(),
            np.median(apart) if len(apart) else 0,
        )
        return FeatureSupport(
            np.array(residuals), np.array([clarity[4:].mean(), clarity[:4].mean(), len(apart) > 0])
        )

    def in_contact(
        self, seen: Observation, vertices: np.ndarray, rotation: np.ndarray, masked: np.ndarray
    ) -> np.ndarray:
        """With lids and lips shut where they are seen to be, and never crossing."""
        return resolve_contact(vertices, self._rims, rotation, self._constraints.shut(seen, masked))

    def _offsets(self, seen: Observation, vertices: np.ndarray) -> np.ndarray:
        """(c, 468, 3); a view in which the network did not run has the others' mean."""
        offsets, weights = (
            self._constraints.landmark_offsets(seen, vertices),
            seen.weights[..., None],
        )
        mean = (weights * offsets).sum(0) / (weights.sum(0) + 1e-9)
        return np.where(weights > 0, offsets, mean)


def _mean_residuals(targets: Targets, vertices: np.ndarray, edge: np.ndarray) -> np.ndarray:
    weights = np.einsum("kii->k", targets.information)
    residuals = targets.residuals(targets.anchors.on(vertices))
    return np.bincount(edge, weights * residuals, 6) / (np.bincount(edge, weights, 6) + 1e-9)
