"""Fitting a rigid pose and the coefficients of a linear shape model to targets."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from calibration import rigid
from recon.deform import tuning
from recon.deform.targets import Targets
from recon.kernels import f32, kernel
from recon.mesh.anchors import Anchors

# From (b,) coefficients to the likeliest ones near them, and (b,) how strongly those pull.
Prior = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]


_KEPT_SHAPES = 8


@dataclass(frozen=True)
class Fit:
    """A (4, 4) pose and the (b,) coefficients of a `Morphable`."""

    world_from_head: np.ndarray
    coefficients: np.ndarray


class Morphable:
    """A face that is `base` plus a weighted sum of shapes, with a prior on the weights.

    Args:
        base: (n, 3) in head axes.
        shapes: (b, n, 3).
        sigma: (b,) the standard deviation of each coefficient about zero.
        bounds: (2, b) the least and the greatest that each may be.
        cost: (b,) a price on each unit of a coefficient, which makes bounded ones sparse.
    """

    def __init__(
        self,
        base: np.ndarray,
        shapes: np.ndarray,
        sigma: np.ndarray,
        bounds: np.ndarray,
        cost: np.ndarray | float = 0.0,
    ) -> None:
        self._base = base.astype(np.float32)
        self._shapes = np.ascontiguousarray(shapes.transpose(1, 2, 0), np.float32)
        self._precision = 1 / sigma**2
        self._cost = cost
        self._bounds = np.array(bounds, np.float64)
        self._recent: tuple[tuple[bytes, np.ndarray], ...] = ()

    def posed(self, fit: Fit) -> np.ndarray:
        """(n, 3) float32 vertices in the world."""
        pose = fit.world_from_head.astype(np.float32)
        return _transformed(self.shaped(fit.coefficients), pose)

    def shaped(self, coefficients: np.ndarray) -> np.ndarray:
        """(n, 3) float32 in head axes. Each costs a pass over the basis, so a few are kept."""
        key = coefficients.astype(np.float32).tobytes()
        if (shape := dict(self._recent).get(key)) is None:
            flat = self._shapes.reshape(self._base.size, -1) @ np.frombuffer(key, np.float32)
            shape = self._base + flat.reshape(-1, 3)
            self._recent = ((key, shape), *self._recent[: _KEPT_SHAPES - 1])
        return shape

    def sampled(self, anchors: Anchors, base: np.ndarray) -> Morphable:
        """The same shapes at k anchors alone, as loose points on a (k, 3) `base`."""
        shapes = anchors.on(self._shapes.reshape(len(self._base), -1)).reshape(len(base), 3, -1)
        return Morphable(
            base, shapes.transpose(2, 0, 1), self._precision**-0.5, self._bounds, self._cost
        )

    def at_rest(self, world_from_head: np.ndarray | None = None) -> Fit:
        """With every coefficient zero."""
        pose = np.eye(4) if world_from_head is None else world_from_head
        return Fit(pose, np.zeros(len(self._precision)))

    def fit(
        self,
        targets: Targets,
        start: Fit,
        tolerances: Iterable[float],
        prior: Prior | None = None,
        hold_pose: bool = False,
    ) -> Fit:
        """One Gauss-Newton step on pose and shape together for each of the tolerances.

        It minimises ½ Σᵢ wᵢ rᵢᵀ Λᵢ rᵢ + Σⱼ (½ cⱼ² / sigmaⱼ² + costⱼ cⱼ) within the bounds. rᵢ is a
        target's residual, Λᵢ its information and wᵢ its Cauchy weight at that tolerance in mm.
        """
        fit = start
        for tolerance in tolerances:
            hessian, wanted, pose_given = self._linearise(targets, fit, tolerance, hold_pose)
            if prior:
                likely, precision = prior(fit.coefficients)
                hessian, wanted = hessian + np.diag(precision), wanted + precision * likely
            fit = _moved(
                fit, _solve_box(hessian, wanted, self._bounds, fit.coefficients), pose_given
            )
        return fit

    def fit_jointly(
        self, frames: Sequence[Targets], starts: Sequence[Fit], shared: int, tolerance: float
    ) -> list[Fit]:
        """One step on the mean of several frames' energies, with the first `shared` in common."""
        own, count = len(self._precision) - shared, len(frames)
        size = shared + count * own
        hessian, wanted, bounds, start = (
            np.zeros((size, size)),
            np.zeros(size),
            np.zeros((2, size)),
            np.zeros(size),
        )
        places = [np.r_[:shared, shared + k * own : shared + (k + 1) * own] for k in range(count)]
        systems = [self._linearise(*one, tolerance) for one in zip(frames, starts, strict=True)]
        for place, system, fit in zip(places, systems, starts, strict=True):
            hessian[np.ix_(place, place)] += system[0]
            wanted[place] += system[1]
            bounds[:, place], start[place] = self._bounds, fit.coefficients
        found = _solve_box(hessian, wanted, bounds, start)
        steps = zip(starts, places, systems, strict=True)
        return [_moved(fit, found[place], system[2]) for fit, place, system in steps]

    def _linearise(
        self, targets: Targets, fit: Fit, tolerance: float, hold_pose: bool = False
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The normal equations of the coefficients with the pose eliminated, and how it follows."""
        anchors, rotation = targets.anchors, np.ascontiguousarray(fit.world_from_head[:3, :3])
        reached = anchors.on(self.posed(fit))
        rows = _whitened_rows(
            self._shapes,
            anchors.corners,
            anchors.weights,
            rotation,
            (reached - fit.world_from_head[:3, 3]) @ rotation,
            (targets.points - reached) @ rotation,
            targets.reweighted(reached, tolerance).information,
        )
        # Its rows are rotation, translation, shape and residual.
        products, pose, shape = (rows.T @ rows).astype(np.float64), slice(0, 6), slice(6, -1)
        damped = products[pose, pose] + tuning.POSE_DAMPING * np.eye(6)
        pose_given = np.linalg.solve(damped, products[pose, 6:]) * (not hold_pose)
        reduced = products[shape, 6:] - products[shape, pose] @ pose_given
        wanted = reduced[:, -1] + reduced[:, :-1] @ fit.coefficients - self._cost
        return reduced[:, :-1] + np.diag(self._precision), wanted, pose_given


def _moved(fit: Fit, coefficients: np.ndarray, pose_given: np.ndarray) -> Fit:
    motion = pose_given @ np.r_[fit.coefficients - coefficients, 1]
    step = rigid.compose(Rotation.from_rotvec(motion[:3]).as_matrix(), motion[3:])
    return Fit(fit.world_from_head @ step, coefficients)


def _solve_box(
    hessian: np.ndarray, wanted: np.ndarray, bounds: np.ndarray, start: np.ndarray
) -> np.ndarray:
    """As `solve_within`, with the unbounded coefficients eliminated first."""
    free = np.isinf(bounds).all(0)
    order, count = np.argsort(~free, kind="stable"), free.sum()
    system = np.column_stack([hessian.take(order, 0).take(order, 1), wanted[order]])
    given = np.linalg.solve(system[:count, :count], system[:count, count:])
    reduced = system[count:, count:] - system[count:, :count] @ given
    (low, high), x = bounds.take(order[count:], 1), np.empty(len(wanted))
    x[~free] = solve_within(reduced[:, :-1].copy(), reduced[:, -1].copy(), low, high, start[~free])
    x[free] = given[:, -1] - given[:, :-1] @ x[~free]
    return x


@kernel
def _transformed(points: np.ndarray, pose: np.ndarray) -> np.ndarray:
    moved = np.empty_like(points)
    for i in range(len(points)):
        x, y, z = points[i, 0], points[i, 1], points[i, 2]
        for k in range(3):
            moved[i, k] = pose[k, 0] * x + pose[k, 1] * y + pose[k, 2] * z + pose[k, 3]
    return moved


@kernel
def solve_within(
    hessian: np.ndarray, wanted: np.ndarray, low: np.ndarray, high: np.ndarray, start: np.ndarray
) -> np.ndarray:
    """Minimise ½ xᵀ `hessian` x − `wanted` · x inside a box, by coordinate descent."""
    x = start.copy()
    for _ in range(tuning.BOX_SWEEPS):
        largest = 0.0
        for i in range(len(x)):
            slope = -wanted[i]
            for j in range(len(x)):
                slope += hessian[i, j] * x[j]
            moved = min(max(x[i] - slope / hessian[i, i], low[i]), high[i])
            largest, x[i] = max(largest, abs(moved - x[i])), moved
        if largest < tuning.BOX_TOLERANCE:
            break
    return x


@kernel
def _whitened_rows(
    shapes: np.ndarray,
    corners: np.ndarray,
    weights: np.ndarray,
    rotation: np.ndarray,
    places: np.ndarray,
    residuals: np.ndarray,
    information: np.ndarray,
) -> np.ndarray:
    """The Jacobian beside the residual, in head axes: a row for each measured direction."""
    count = shapes.shape[2]
    rows, used = np.empty((3 * len(corners), count + 7), np.float32), 0
    left, moves = np.empty((3, 3)), np.empty((3, count), np.float32)
    for i in range(len(corners)):
        size = information[i, 0, 0] + information[i, 1, 1] + information[i, 2, 2]
        if size <= 0:
            continue
        for k in range(3):
            a, b, c = shapes[corners[i, 0], k], shapes[corners[i, 1], k], shapes[corners[i, 2], k]
            for j in range(count):
                moves[k, j] = weights[i, 0] * a[j] + weights[i, 1] * b[j] + weights[i, 2] * c[j]
            for j in range(3):
                left[k, j] = information[i, k, j]
        for _ in range(3):  # Cholesky with pivoting, since the information may be singular
            p = 0 if left[0, 0] > left[1, 1] else 1
            p = p if left[p, p] > left[2, 2] else 2
            if left[p, p] < tuning.RANK_TOLERANCE * size:
                break
            root = np.sqrt(left[p, p])
            world = (left[p, 0] / root, left[p, 1] / root, left[p, 2] / root)
            x = y = z = 0.0
            for k in range(3):
                x, y = x + world[k] * rotation[k, 0], y + world[k] * rotation[k, 1]
                z += world[k] * rotation[k, 2]
                for j in range(3):
                    left[k, j] -= world[k] * world[j]
            row, (px, py, pz) = rows[used], places[i]
            row[0], row[1], row[2] = py * z - pz * y, pz * x - px * z, px * y - py * x
            row[3], row[4], row[5], along = x, y, z, row[6:]
            for j in range(count):
                along[j] = f32(x) * moves[0, j] + f32(y) * moves[1, j] + f32(z) * moves[2, j]
            row[-1] = x * residuals[i, 0] + y * residuals[i, 1] + z * residuals[i, 2]
            used += 1
    return rows[:used]
