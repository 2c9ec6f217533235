"""Levenberg-Marquardt for each surfel (Sibbing et al. 2011, §2).

With pᵥ the patch in view v, detrended and of unit length, wᵥ the views' weights, m = Σ wᵥ pᵥ their
mean and r the reference appearance, it minimises

    E = Σᵥ wᵥ |pᵥ − m|² + ½ |m / |m| − r|²

A surfel has five unknowns: a slide along the skin (two, in texels), a depth (mm), and a tilt (two,
mm per texel). Depth is taken along the mean line of sight, so that it changes how the views
differ but not their mean. Depth and tilt therefore come from the differences alone, the slide
from the mean against the reference alone, and the normal equations fall into two small blocks.
"""

from typing import NamedTuple

import numpy as np

from recon.kernels import f32, leaf, parallel_map, step_of_leaf
from recon.surfels import sampling, tuning
from recon.surfels.patches import ACROSS, DOWN, SIDE, TEXELS
from recon.surfels.sampling import dot
from recon.surfels.step import damped_step, without_tilt
from recon.surfels.visibility import choose_views


class Problem(NamedTuple):
    """What the surfels are fitted to; the shapes are those of `Views` and `Patches`."""

    packed: np.ndarray
    projections: np.ndarray
    centres: np.ndarray
    facing: np.ndarray
    vertices: np.ndarray
    corners: np.ndarray
    weights: np.ndarray
    mask: np.ndarray
    bank: np.ndarray  # (k, a, TEXELS) normalised appearances, the reference first; zeros for none
    search: float  # mm of depth to sweep on either side first


class Solution(NamedTuple):
    """For each of k surfels, in float32."""

    axes: np.ndarray  # (k, 3, 3) the motion of a unit step across, down and in depth
    offsets: np.ndarray  # (k, 5) the unknowns
    curvature: np.ndarray  # (k, 4) of the cost: slide xx, xy, yy, and depth
    view_weights: np.ndarray  # (k, c) each view's weight; they sum to one unless none sees it
    costs: np.ndarray  # (k, ITERATIONS) after each iteration; NaN once it has settled
    consistency: np.ndarray  # (k,) mean correlation between the views
    reference_ncc: np.ndarray  # (k,) correlation of their mean with the reference
    contrast: np.ndarray  # (k,) grey levels
    appearance: np.ndarray  # (k, TEXELS) the normalised mean of the views


class _Workspace(NamedTuple):
    """One thread's working memory."""

    skin: np.ndarray  # (3, TEXELS) where the mesh puts the texels
    moved: np.ndarray  # (3, TEXELS) where the unknowns put them
    seen: np.ndarray  # (c, TEXELS) each view's normalised patch
    lengths: np.ndarray  # (c,) before normalising
    parallax: np.ndarray  # (c, 2) texels that each view's patch slides for 1 mm of depth
    padded: np.ndarray  # a patch with a row of zeros before and after
    ramps: np.ndarray
    differences: np.ndarray
    slopes: np.ndarray  # (2, 2, TEXELS) of the mean and of the reference
    moments: np.ndarray  # (2, TEXELS) the patches, summed with parallax as weight
    normal: np.ndarray  # (14,) the two blocks of the normal equations
    trial: np.ndarray  # (5,)
    reference: np.ndarray  # the blend of the bank that the patch is matched with
    scratch: tuple


def solve(problem: Problem) -> Solution:
    """Fit every surfel, each on its own."""
    count, views = len(problem.mask), len(problem.centres)
    shapes = ((3, 3), (5,), (4,), (views,), (tuning.ITERATIONS,), (), (), (), (TEXELS,))
    solution = Solution(*(np.zeros((count, *shape), np.float32) for shape in shapes))
    solution.costs[:] = np.nan
    parallel_map(
        lambda batch: _solve_batch(problem, solution, batch * tuning.BATCH, _workspace(views)),
        -(-count // tuning.BATCH),
    )
    return solution


def _workspace(views: int) -> _Workspace:
    return _Workspace(
        np.zeros((3, TEXELS), f32),
        np.zeros((3, TEXELS), f32),
        np.zeros((views, TEXELS), f32),
        np.zeros(views, f32),
        np.zeros((views, 2), f32),
        np.zeros(TEXELS + 2 * SIDE, f32),
        np.zeros((3, TEXELS), f32),
        np.zeros((4, TEXELS), f32),
        np.zeros((2, 2, TEXELS), f32),
        np.zeros((2, TEXELS), f32),
        np.zeros(14, f32),
        np.zeros(5, f32),
        np.zeros(TEXELS, f32),
        sampling.sampling_scratch(),
    )


@leaf
def _solve_batch(problem: Problem, out: Solution, first: int, work: _Workspace) -> None:
    was_whole = False
    for surfel in range(first, min(first + tuning.BATCH, len(problem.mask))):
        mask = problem.mask[surfel]
        if not choose_views(
            problem.facing, problem.corners[surfel], mask, out.view_weights[surfel]
        ):
            continue
        whole = dot(mask, mask) == TEXELS
        if not (whole and was_whole):
            sampling.orthonormal_ramps(mask, work.ramps)
            sampling.difference_weights(mask, work.differences)
        was_whole = whole
        _solve_one(problem, surfel, work, out)


@step_of_leaf
def _solve_one(problem: Problem, surfel: int, work: _Workspace, out: Solution) -> None:
    mask, reference = problem.mask[surfel], work.reference
    axes, offsets, view_weights = out.axes[surfel], out.offsets[surfel], out.view_weights[surfel]
    mean, trial = work.padded[SIDE : SIDE + TEXELS], work.trial
    _place(problem, surfel, work, axes)
    parallax = _set_parallax(problem.centres, work, view_weights, axes)
    if problem.search > 0 and parallax > 0:
        _sweep(problem, mask, work, view_weights, axes, offsets, parallax)

    _sample_views(problem, mask, work, view_weights, axes, offsets)
    _blend_bank(problem.bank[surfel], work, view_weights)
    if _downweight_outliers(work, view_weights, reference):
        parallax = _set_parallax(problem.centres, work, view_weights, axes)
    _copy(offsets, trial)
    least, damping = np.inf, tuning.DAMPING
    for iteration in range(tuning.ITERATIONS):
        if iteration:
            _sample_views(problem, mask, work, view_weights, axes, trial)
        length = _average(work, view_weights)
        reference_ncc = dot(mean, reference) / length
        cost = 2 - length**2 - reference_ncc
        if cost < least:
            least, damping = cost, damping / tuning.DAMPING_FACTOR
            _copy(trial, offsets)
            _linearise(work, view_weights, reference, length)
            _report(work, surfel, out, mask, length, reference_ncc)
        else:
            damping = max(tuning.DAMPING_FACTOR * damping, tuning.DAMPING_AFTER_FAILURE)
        out.costs[surfel, iteration] = least - (reference_ncc == 0)
        if (
            damped_step(work.normal, offsets, damping, parallax, reference_ncc > 0, trial)
            < tuning.SETTLED
        ):
            _copy(trial, offsets)
            break


@step_of_leaf
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    for k in range(len(source)):
        target[k] = source[k]


@step_of_leaf
def _place(problem: Problem, surfel: int, work: _Workspace, axes: np.ndarray) -> None:
    """Put the texels on the mesh, and fit the first two axes to them."""
    corners, weights, vertices = problem.corners[surfel], problem.weights[surfel], problem.vertices
    skin, ramps = work.skin, work.ramps
    for t in range(TEXELS):
        a, b, c = corners[t, 0], corners[t, 1], corners[t, 2]
        wa, wb, wc = weights[t, 0], weights[t, 1], weights[t, 2]
        for k in range(3):
            skin[k, t] = wa * vertices[a, k] + wb * vertices[b, k] + wc * vertices[c, k]
    across, skew, down = dot(ramps[1], ACROSS), dot(ramps[1], DOWN), dot(ramps[2], DOWN)
    for k in range(3):
        axes[1, k] = dot(ramps[2], skin[k]) / down
        axes[0, k] = (dot(ramps[1], skin[k]) - skew * axes[1, k]) / across


@step_of_leaf
def _set_parallax(
    centres: np.ndarray, work: _Workspace, view_weights: np.ndarray, axes: np.ndarray
) -> float:
    """Set the depth axis and each view's parallax. Returns their deviation, in texels per mm."""
    (ax, ay, az), (bx, by, bz) = axes[0], axes[1]
    nx, ny, nz = ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx
    area = np.sqrt(nx * nx + ny * ny + nz * nz) + f32(1e-12)
    aa, ab, bb = ax * ax + ay * ay + az * az, ax * bx + ay * by + az * bz, bx**2 + by**2 + bz**2
    parallax, middle = work.parallax, (TEXELS + SIDE) // 2
    axes[2, 0] = axes[2, 1] = axes[2, 2] = 0
    mean_u = mean_v = variance = 0.0
    for view in range(len(view_weights)):
        x, y = centres[view, 0] - work.skin[0, middle], centres[view, 1] - work.skin[1, middle]
        z = centres[view, 2] - work.skin[2, middle]
        lowest = tuning.LEAST_ELEVATION * np.sqrt(x * x + y * y + z * z)
        height = max(abs(x * nx + y * ny + z * nz) / area, lowest)
        x, y, z = x / height, y / height, z / height
        a, b = x * ax + y * ay + z * az, x * bx + y * by + z * bz
        parallax[view, 0] = (ab * b - bb * a) / area**2
        parallax[view, 1] = (ab * a - aa * b) / area**2
        weight = view_weights[view]
        mean_u, mean_v = mean_u + weight * parallax[view, 0], mean_v + weight * parallax[view, 1]
        axes[2, 0] += weight * x
        axes[2, 1] += weight * y
        axes[2, 2] += weight * z
    for view in range(len(view_weights)):
        parallax[view, 0] -= mean_u
        parallax[view, 1] -= mean_v
        variance += view_weights[view] * (parallax[view, 0] ** 2 + parallax[view, 1] ** 2)
    return np.sqrt(variance) if variance > 1e-8 else 0.0


@step_of_leaf
def _sample_views(
    problem: Problem,
    mask: np.ndarray,
    work: _Workspace,
    view_weights: np.ndarray,
    axes: np.ndarray,
    offsets: np.ndarray,
) -> None:
    """Move the patch by the unknowns and read it from every view that sees it."""
    skin, moved = work.skin, work.moved
    for k in range(3):
        shift = offsets[0] * axes[0, k] + offsets[1] * axes[1, k] + offsets[2] * axes[2, k]
        across, down = offsets[3] * axes[2, k], offsets[4] * axes[2, k]
        for t in range(TEXELS):
            moved[k, t] = skin[k, t] + shift + across * ACROSS[t] + down * DOWN[t]
    for view in range(len(view_weights)):
        if view_weights[view] > 0:
            patch = work.seen[view]
            sampling.sample(
                problem.packed[view], problem.projections[view], moved, work.scratch, patch
            )
            work.lengths[view] = sampling.normalise(patch, mask, work.ramps)


@step_of_leaf
def _average(work: _Workspace, view_weights: np.ndarray) -> float:
    """Write the views' weighted mean into the padded patch; returns its length."""
    mean, seen = work.padded[SIDE : SIDE + TEXELS], work.seen
    mean.fill(0)
    for view in range(len(view_weights)):
        weight = view_weights[view]
        if weight > 0:
            for t in range(TEXELS):
                mean[t] += weight * seen[view, t]
    return np.sqrt(dot(mean, mean)) + f32(1e-6)


@step_of_leaf
def _sweep(
    problem: Problem,
    mask: np.ndarray,
    work: _Workspace,
    view_weights: np.ndarray,
    axes: np.ndarray,
    offsets: np.ndarray,
    parallax: float,
) -> None:
    """Start from the depth at which the views agree best, preferring one near the mesh."""
    steps = min(int(2 * problem.search * parallax) + 1, tuning.SWEEP_STEPS)
    best = -1.0
    work.trial.fill(0)
    for step in range(-steps, steps + 1):
        work.trial[2] = problem.search * step / steps
        _sample_views(problem, mask, work, view_weights, axes, work.trial)
        score = _average(work, view_weights) ** 2 - tuning.SWEEP_PENALTY * abs(step) / steps
        if score > best:
            best, offsets[2] = score, work.trial[2]


@step_of_leaf
def _blend_bank(bank: np.ndarray, work: _Workspace, view_weights: np.ndarray) -> None:
    """Set the reference, and its slopes, from the appearances that the patch now resembles."""
    length, mean = _average(work, view_weights), work.padded[SIDE : SIDE + TEXELS]
    reference = work.reference
    reference.fill(0)
    for k in range(len(bank)):
        ncc = max(dot(mean, bank[k]) / length, 0) + tuning.BANK_FLOOR
        weight = f32(ncc**tuning.BANK_POWER * (tuning.REFERENCE_WEIGHT if k == 0 else 1))
        for t in range(TEXELS):
            reference[t] += weight * bank[k, t]
    scale = f32(1) / (np.sqrt(dot(reference, reference)) + f32(1e-12))
    for t in range(TEXELS):
        reference[t] *= scale
        mean[t] = reference[t]
    sampling.differentiate(work.padded, work.differences, work.slopes[1])


@step_of_leaf
def _downweight_outliers(work: _Workspace, view_weights: np.ndarray, reference: np.ndarray) -> bool:
    """Fade out views that resemble the others much less than the best does: a glint, a hand."""
    length = _average(work, view_weights)
    mean, ncc = work.padded[SIDE : SIDE + TEXELS], work.moments[0]
    with_reference, known = dot(mean, reference), dot(reference, reference)
    best = -1.0
    for view in range(len(view_weights)):
        weight = view_weights[view]
        if weight > 0:
            # The others are the mean without this view, plus half of the reference.
            to_mean, to_reference = dot(work.seen[view], mean), dot(work.seen[view], reference)
            others = length**2 - 2 * weight * to_mean + weight**2
            others += with_reference - weight * to_reference + known / 4
            ncc[view] = (to_mean - weight + to_reference / 2) / np.sqrt(max(others, 1e-6))
            best = max(best, ncc[view])
    total, (level, slope) = 0.0, tuning.ODD_VIEW
    for view in range(len(view_weights)):
        if view_weights[view] > 0:
            view_weights[view] *= min(max(level - slope * (best - ncc[view]), 0), 1)
            total += view_weights[view]
    for view in range(len(view_weights)):
        view_weights[view] /= total
    return total < 0.9999


@step_of_leaf
def _linearise(
    work: _Workspace, view_weights: np.ndarray, reference: np.ndarray, length: float
) -> None:
    """Fill the normal equations. All views show the same skin, so one slope serves them all."""
    mean, slopes, moments = work.padded[SIDE : SIDE + TEXELS], work.slopes, work.moments
    sampling.differentiate(work.padded, work.differences, slopes[0])
    moments.fill(0)
    suu = suv = svv = f32(0)
    for view in range(len(view_weights)):
        if view_weights[view] > 0:
            u, v = work.parallax[view, 0], work.parallax[view, 1]
            wu, wv = view_weights[view] * u, view_weights[view] * v
            suu, suv, svv = suu + wu * u, suv + f32(2) * wu * v, svv + wv * v
            for t in range(TEXELS):
                moments[0, t] += wu * work.seen[view, t]
                moments[1, t] += wv * work.seen[view, t]

    dd = da = db = aa = ab = bb = gd = ga = gb = f32(0)
    for t in range(TEXELS):
        x, y, a, b = slopes[0, 0, t], slopes[0, 1, t], ACROSS[t], DOWN[t]
        h, g = suu * x * x + suv * x * y + svv * y * y, x * moments[0, t] + y * moments[1, t]
        dd, da, db = dd + h, da + h * a, db + h * b
        aa, ab, bb = aa + h * a * a, ab + h * a * b, bb + h * b * b
        gd, ga, gb = gd + g, ga + g * a, gb + g * b
    xx = xy = yy = gx = gy = f32(0)
    scale = f32(1 / length)
    for t in range(TEXELS):
        x = f32(0.5) * (scale * slopes[0, 0, t] + slopes[1, 0, t])
        y = f32(0.5) * (scale * slopes[0, 1, t] + slopes[1, 1, t])
        residual = scale * mean[t] - reference[t]
        xx, xy, yy, gx, gy = (
            xx + x * x,
            xy + x * y,
            yy + y * y,
            gx + x * residual,
            gy + y * residual,
        )
    for k, value in enumerate((xx, xy, yy, gx, gy, dd, da, db, aa, ab, bb, gd, ga, gb)):
        work.normal[k] = value


@step_of_leaf
def _report(
    work: _Workspace,
    surfel: int,
    out: Solution,
    mask: np.ndarray,
    length: float,
    reference_ncc: float,
) -> None:
    squares = contrast = 0.0
    for view in range(len(work.lengths)):
        squares += out.view_weights[surfel, view] ** 2
        contrast += out.view_weights[surfel, view] * work.lengths[view]
    out.consistency[surfel] = (
        (length**2 - squares) / (1 - squares) if squares < tuning.ONE_VIEW else 0
    )
    out.reference_ncc[surfel], out.contrast[surfel] = (
        reference_ncc,
        contrast / np.sqrt(dot(mask, mask)),
    )
    for k in range(3):
        out.curvature[surfel, k] = work.normal[k]
    out.curvature[surfel, 3] = without_tilt(work.normal, 0.0)[0]
    appearance, mean, scale = out.appearance[surfel], work.padded[SIDE:], f32(1 / length)
    for t in range(TEXELS):
        appearance[t] = mean[t] * scale
