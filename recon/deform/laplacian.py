"""Anchor-constrained Laplacian deformation."""

from collections.abc import Iterable

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from recon.deform.targets import Targets
from recon.kernels import kernel
from recon.mesh.geometry import cotangent_laplacian, vertex_areas

_TENSION = 0.01  # 1/mm²: beyond about 10 mm, a gap is spanned like a membrane, without overshoot
_TETHER = 1e-6  # 1/mm⁴: skin far from any target returns to the guide
_NEGLIGIBLE = 1e-3  # in the factor; most of its entries are, and it only has to precondition
_SMALLEST_AREA = 0.3  # mm²; slivers at the corners of the eyes would lock solid


class Deformer:
    """Bends a guide shape as little as it can while it draws anchors to their targets.

    The energy is `stiffness` × ∫|Δ(vertices − guide)|² plus the targets' Mahalanobis distances.
    The caller turns the guide with the head, so that rotation costs nothing. The targets' weights
    change with every call, so the system is solved by conjugate gradients, and one factorisation
    with typical weights serves as the preconditioner for all of them.
    """

    def __init__(
        self, rest: np.ndarray, triangles: np.ndarray, typical: Targets, stiffness: float
    ) -> None:
        laplacian = cotangent_laplacian(rest, triangles)
        areas = np.maximum(vertex_areas(rest, triangles), _SMALLEST_AREA)
        bending = laplacian @ sp.diags_array(1 / areas) @ laplacian
        smooth = stiffness * (bending + _TENSION * laplacian + sp.diags_array(_TETHER * areas))
        spots = typical.anchors.matrix(len(rest))
        weights = np.trace(typical.information, axis1=1, axis2=2) / 3
        factors = splu(
            sp.csc_array(smooth + spots.T @ sp.diags_array(weights) @ spots),
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=0,
            options={"SymmetricMode": True},
        )
        lower = sp.csc_array(sp.tril(factors.L, -1))
        lower.data[np.abs(lower.data) < _NEGLIGIBLE] = 0
        lower.eliminate_zeros()
        self._smooth = _compressed(sp.csr_array(smooth), np.float64)
        self._lower = _compressed(lower, np.float32)
        self._pivots = (1 / factors.U.diagonal()).astype(np.float32)
        self._order = factors.perm_c.astype(np.uint32)

    def pull(
        self,
        guide: np.ndarray,
        targets: Targets,
        start: np.ndarray,
        tolerances: Iterable[float],
        steps: int = 6,
    ) -> np.ndarray:
        """(n, 3) float32 vertices, improved from `start` by `steps` for each of the tolerances.

        Each round weighs down the targets that the last one missed by more than its tolerance.
        """
        offsets = (start - guide).astype(np.float64)
        wanted = (targets.points - targets.anchors.on(guide)).astype(np.float64)
        vertices = start
        for tolerance in tolerances:
            trusted = targets.weighted(targets.trust(targets.anchors.on(vertices), tolerance))
            _descend(
                offsets,
                wanted,
                (targets.anchors.corners, targets.anchors.weights, trusted.information),
                self._smooth,
                (self._lower, self._pivots, self._order),
                steps,
            )
            vertices = (guide + offsets).astype(np.float32)
        return vertices


def _compressed(matrix: sp.csr_array | sp.csc_array, dtype: type) -> tuple[np.ndarray, ...]:
    """Unsigned indices spare the kernels a test for negative ones."""
    matrix.sort_indices()
    return matrix.indptr.astype("u4"), matrix.indices.astype("u4"), matrix.data.astype(dtype)


@kernel
def _descend(
    offsets: np.ndarray, wanted: np.ndarray, pulls: tuple, smooth: tuple, factors: tuple, steps: int
) -> None:
    """Preconditioned conjugate gradients on (n, 3) `offsets`, in place."""
    x, nowhere = offsets.ravel(), np.zeros_like(wanted)
    residual = -_gradient(offsets, wanted, pulls, smooth).ravel()
    direction, last = np.zeros_like(x), 1.0
    for _ in range(steps):
        eased = _precondition(residual, factors)
        energy = _dot(residual, eased)
        if energy < 1e-9:
            break
        for i in range(len(x)):
            direction[i] = eased[i] + energy / last * direction[i]
        change = _gradient(direction.reshape(-1, 3), nowhere, pulls, smooth).ravel()
        length, last = energy / _dot(direction, change), energy
        for i in range(len(x)):
            x[i] += length * direction[i]
            residual[i] -= length * change[i]


@kernel
def _dot(a: np.ndarray, b: np.ndarray) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@kernel
def _gradient(offsets: np.ndarray, wanted: np.ndarray, pulls: tuple, smooth: tuple) -> np.ndarray:
    starts, columns, values = smooth
    corners, weights, information = pulls
    gradient = np.empty_like(offsets)
    for row in range(len(offsets)):
        x = y = z = 0.0
        for entry in range(starts[row], starts[row + 1]):
            column, value = columns[entry], values[entry]
            x += value * offsets[column, 0]
            y += value * offsets[column, 1]
            z += value * offsets[column, 2]
        gradient[row, 0], gradient[row, 1], gradient[row, 2] = x, y, z
    for i in range(len(corners)):
        x, y, z = -wanted[i, 0], -wanted[i, 1], -wanted[i, 2]
        for corner in range(3):
            x += weights[i, corner] * offsets[corners[i, corner], 0]
            y += weights[i, corner] * offsets[corners[i, corner], 1]
            z += weights[i, corner] * offsets[corners[i, corner], 2]
        for k in range(3):
            force = information[i, k, 0] * x + information[i, k, 1] * y + information[i, k, 2] * z
            for corner in range(3):
                gradient[corners[i, corner], k] += weights[i, corner] * force
    return gradient


@kernel
def _precondition(residual: np.ndarray, factors: tuple) -> np.ndarray:
    """Solve with L D Lᵀ for the three coordinates in one pass over the factor."""
    (starts, rows, values), pivots, order = factors
    work = np.empty((len(order), 3), np.float32)
    for i in range(len(order)):
        for k in range(3):
            work[order[i], k] = residual[3 * i + k]
    for column in range(len(order)):
        x, y, z = work[column, 0], work[column, 1], work[column, 2]
        for entry in range(starts[column], starts[column + 1]):
            row, value = rows[entry], values[entry]
            work[row, 0] -= value * x
            work[row, 1] -= value * y
            work[row, 2] -= value * z
    for column in range(len(order) - 1, -1, -1):
        pivot = pivots[column]
        x, y, z = work[column, 0] * pivot, work[column, 1] * pivot, work[column, 2] * pivot
        for entry in range(starts[column], starts[column + 1]):
            row, value = rows[entry], values[entry]
            x -= value * work[row, 0]
            y -= value * work[row, 1]
            z -= value * work[row, 2]
        work[column, 0], work[column, 1], work[column, 2] = x, y, z
    eased = np.empty_like(residual)
    for i in range(len(order)):
        for k in range(3):
            eased[3 * i + k] = work[order[i], k]
    return eased
