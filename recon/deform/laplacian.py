"""Anchor-constrained Laplacian deformation."""

from collections.abc import Iterable

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from recon.deform import tuning
from recon.deform.targets import Targets
from recon.kernels import kernel
from recon.mesh.geometry import cotangent_laplacian, vertex_areas
from recon.pcg import pcg


class Deformer:
    """Bends a prior mesh p as little as it can while it draws anchors to their targets.

    With d = x − p it minimises (after Sibbing et al. 2011, §3.3)

        E(x) = stiffness ∫ (|Δd|² + TENSION |∇d|² + TETHER |d|²) + Σᵢ wᵢ rᵢᵀ Λᵢ rᵢ

    where rᵢ is anchor i's residual, Λᵢ its information and wᵢ its Cauchy weight. The caller rotates
    p with the head, so that rotation costs nothing. The weights change with every call, so the
    system is solved by PCG, and one factorisation with `typical` weights preconditions them all.
    """

    def __init__(
        self, rest: np.ndarray, triangles: np.ndarray, typical: Targets, stiffness: float
    ) -> None:
        laplacian = cotangent_laplacian(rest, triangles)
        areas = np.maximum(vertex_areas(rest, triangles), tuning.SMALLEST_AREA)
        bending = laplacian @ sp.diags_array(1 / areas) @ laplacian
        smooth = stiffness * (
            bending + tuning.TENSION * laplacian + sp.diags_array(tuning.TETHER * areas)
        )
        binding = typical.anchors.matrix(len(rest))
        weights = np.trace(typical.information, axis1=1, axis2=2) / 3
        factors = splu(
            sp.csc_array(smooth + binding.T @ sp.diags_array(weights) @ binding),
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=0,
            options={"SymmetricMode": True},
        )
        lower = sp.csc_array(sp.tril(factors.L, -1))
        lower.data[np.abs(lower.data) < tuning.DROP_TOLERANCE] = 0
        lower.eliminate_zeros()
        self._smooth = _compressed(sp.csr_array(smooth), np.float64)
        pivots = (1 / factors.U.diagonal()).astype(np.float32)
        self._factors = _compressed(lower, np.float32), pivots, factors.perm_c.astype(np.uint32)

    def deform(
        self,
        prior: np.ndarray,
        targets: Targets,
        start: np.ndarray,
        tolerances: Iterable[float],
        steps: int = tuning.PCG_STEPS,
    ) -> np.ndarray:
        """(n, 3) float32 vertices, improved from `start` by `steps` for each of the tolerances.

        Each round takes its Cauchy weights from the last one's residuals, at that scale in mm.
        """
        displacement = (start - prior).astype(np.float64)
        wanted = (targets.points - targets.anchors.on(prior)).astype(np.float64)
        vertices, anchors = start, targets.anchors
        for tolerance in tolerances:
            inliers = targets.reweighted(anchors.on(vertices), tolerance)
            data = anchors.corners, anchors.weights, inliers.information
            _minimise(displacement, wanted, (data, self._smooth, self._factors), steps)
            vertices = (prior + displacement).astype(np.float32)
        return vertices


def _compressed(matrix: sp.csr_array | sp.csc_array, dtype: type) -> tuple[np.ndarray, ...]:
    """Unsigned indices spare the kernels a test for negative ones."""
    matrix.sort_indices()
    return matrix.indptr.astype("u4"), matrix.indices.astype("u4"), matrix.data.astype(dtype)


@kernel
def _minimise(displacement: np.ndarray, wanted: np.ndarray, system: tuple, steps: int) -> None:
    """Improve the (n, 3) `displacement` from the prior mesh, in place."""
    x, residual = displacement.reshape(-1), np.empty(displacement.size)
    _gradient(x, wanted, system, residual)
    for i in range(len(residual)):
        residual[i] = -residual[i]
    pcg(_multiply, _precondition, system, x, residual, steps, tuning.PCG_TOLERANCE)


@kernel
def _multiply(system: tuple, x: np.ndarray, out: np.ndarray) -> None:
    _gradient(x, np.zeros((len(system[0][0]), 3)), system, out)


@kernel
def _gradient(flat: np.ndarray, wanted: np.ndarray, system: tuple, out: np.ndarray) -> None:
    """Half of the energy's gradient."""
    displacement, gradient = flat.reshape(-1, 3), out.reshape(-1, 3)
    (corners, weights, information), (starts, columns, values), _ = system
    for row in range(len(displacement)):
        x = y = z = 0.0
        for entry in range(starts[row], starts[row + 1]):
            column, value = columns[entry], values[entry]
            x += value * displacement[column, 0]
            y += value * displacement[column, 1]
            z += value * displacement[column, 2]
        gradient[row, 0], gradient[row, 1], gradient[row, 2] = x, y, z
    for i in range(len(corners)):
        a, b, c = np.uint32(corners[i, 0]), np.uint32(corners[i, 1]), np.uint32(corners[i, 2])
        u, v, w = weights[i, 0], weights[i, 1], weights[i, 2]
        x = u * displacement[a, 0] + v * displacement[b, 0] + w * displacement[c, 0] - wanted[i, 0]
        y = u * displacement[a, 1] + v * displacement[b, 1] + w * displacement[c, 1] - wanted[i, 1]
        z = u * displacement[a, 2] + v * displacement[b, 2] + w * displacement[c, 2] - wanted[i, 2]
        for k in range(3):
            force = information[i, k, 0] * x + information[i, k, 1] * y + information[i, k, 2] * z
            gradient[a, k] += u * force
            gradient[b, k] += v * force
            gradient[c, k] += w * force


@kernel
def _precondition(system: tuple, residual: np.ndarray, out: np.ndarray) -> None:
    """Solve with L D Lᵀ for the three coordinates in one pass over the factor."""
    (starts, rows, values), pivots, order = system[2]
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
    for i in range(len(order)):
        for k in range(3):
            out[3 * i + k] = work[order[i], k]
