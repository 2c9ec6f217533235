"""Laplacian deformation on a cage, where it is cheap enough to run to convergence."""

from collections.abc import Iterable

import numpy as np

from recon.atlas import opened
from recon.deform import tuning
from recon.deform.laplacian import Deformer
from recon.deform.targets import Targets
from recon.mesh.cage import build_cage
from recon.mesh.queries import closest
from recon.model import FaceModel


class CageDeformer:
    """Minimises the `Deformer`'s energy on a coarse remeshing, and carries the motion over.

    On the full mesh, a few PCG steps hardly move skin that is less well measured than the
    preconditioner expects, which is the very skin that has fallen behind.
    """

    def __init__(
        self, model: FaceModel, rest: np.ndarray, typical: Targets, stiffness: float
    ) -> None:
        cage, wide = build_cage(rest, model.triangles, tuning.CAGE_SPACING), opened(model, rest)
        self._nodes, self._binding = cage.nodes, closest(wide[cage.nodes], cage.triangles, wide)
        on_cage = self._on_cage(typical, rest).weighted(tuning.CAGE_SUPPORT)
        self._deformer = Deformer(rest[cage.nodes], cage.triangles, on_cage, stiffness)

    def deform(
        self, prior: np.ndarray, targets: Targets, start: np.ndarray, tolerances: Iterable[float]
    ) -> np.ndarray:
        """As `Deformer.deform`. What `start` has that is finer than the cage stays as it is."""
        nodes, on_cage = start[self._nodes], self._on_cage(targets, start)
        moved = self._deformer.deform(
            prior[self._nodes], on_cage, nodes, tolerances, tuning.CAGE_STEPS
        )
        return start + self._binding.on(moved - nodes)

    def _on_cage(self, targets: Targets, vertices: np.ndarray) -> Targets:
        """Each is given to the cage at its nearest vertex, with the same residual."""
        anchors = targets.anchors
        bound = self._binding[anchors.nearest_vertices]
        points = targets.points - anchors.on(vertices) + bound.on(vertices[self._nodes])
        return Targets(bound, points, targets.information, targets.slack)
