"""Levenberg-Marquardt for each surfel.

A surfel has five unknowns: a slide along the skin (two, in texels), a depth (mm), and a tilt (two,
mm per texel). Depth is taken along the mean line of sight, so that it changes how the views
differ but not their mean. Depth and tilt therefore come from the differences alone, the slide
from the mean against the reference alone, and the normal equations fall into two small blocks.
"""

from typing import NamedTuple

import numpy as np

from recon.kernels import f32, kernel, spread
from recon.surfels import sampling
from recon.surfels.patches import ACROSS, DOWN, SIDE, TEXELS
from recon.surfels.sampling import dot
from recon.surfels.step import damped_step, without_tilt

ITERATIONS = 6
_SETTLED = 0.1  # texels; a smaller step is taken without another look
_GRAZING = 0.25  # cosine below which a view counts for nothing; it counts fully 0.35 above
_BATCH = 160


class Scene(NamedTuple):
    """What the surfels are fitted to; the shapes are those of `Views` and `Patches`."""

    packed: np.ndarray
    projections: np.ndarray
    centres: np.ndarray
    facing: np.ndarray
    vertices: np.ndarray
    corners: np.ndarray
    weights: np.ndarray
    mask: np.ndarray
    reference: np.ndarray  # (k, TEXELS) normalised; zeros where there is none
    search: float  # mm of depth to sweep on either side before descending


class Solution(NamedTuple):
    """For each of k surfels, in float32."""

    axes: np.ndarray  # (k, 3, 3) the motion of a unit step across, down and in depth
    offsets: np.ndarray  # (k, 5) the unknowns
    curvature: np.ndarray  # (k, 4) of the cost: slide xx, xy, yy, and depth
    shares: np.ndarray  # (k, c) each view's weight; they sum to one unless none sees it
    errors: np.ndarray  # (k, ITERATIONS) the cost after each iteration; NaN once it has settled
    agreement: np.ndarray  # (k,) mean correlation between the views
    likeness: np.ndarray  # (k,) correlation of their mean with the reference
    contrast: np.ndarray  # (k,) grey levels
    appearance: np.ndarray  # (k, TEXELS) the normalised mean of the views


class _Bench(NamedTuple):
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
    scratch: tuple


def solve(scene: Scene) -> Solution:
    """Fit every surfel, each on its own."""
    count, views = len(scene.mask), len(scene.centres)
    shapes = ((3, 3), (5,), (4,), (views,), (ITERATIONS,), (), (), (), (TEXELS,))
    solution = Solution(*(np.zeros((count, *shape), np.float32) for shape in shapes))
    solution.errors[:] = np.nan
    spread(lambda batch: _solve_batch(scene, solution, batch * _BATCH), -(-count // _BATCH))
    return solution


@kernel
def _solve_batch(scene: Scene, out: Solution, first: int) -> None:
    views = len(scene.centres)
    bench = _Bench(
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
        sampling.sampling_scratch(),
    )
    for surfel in range(first, min(first + _BATCH, len(scene.mask))):
        if _choose_views(scene, surfel, out.shares[surfel]):
            _solve_one(scene, surfel, bench, out)


@kernel
def _solve_one(scene: Scene, surfel: int, bench: _Bench, out: Solution) -> None:
    mask, reference = scene.mask[surfel], scene.reference[surfel]
    axes, offsets, shares = out.axes[surfel], out.offsets[surfel], out.shares[surfel]
    mean, trial = bench.padded[SIDE : SIDE + TEXELS], bench.trial
    sampling.orthonormal_ramps(mask, bench.ramps)
    sampling.difference_weights(mask, bench.differences)
    for t in range(TEXELS):
        mean[t] = reference[t]
    sampling.differentiate(bench.padded, bench.differences, bench.slopes[1])
    _place(scene, surfel, bench, axes)
    reach = _aim(scene.centres, bench, shares, axes)
    if scene.search > 0 and reach > 0:
        _sweep(scene, mask, bench, shares, axes, offsets, reach)

    _look(scene, mask, bench, shares, axes, offsets)
    if _demote_odd_views(bench, shares, reference):
        reach = _aim(scene.centres, bench, shares, axes)
    trial[:] = offsets
    least, damping = np.inf, 1e-3
    for iteration in range(ITERATIONS):
        if iteration:
            _look(scene, mask, bench, shares, axes, trial)
        length = _average(bench, shares)
        likeness = dot(mean, reference) / length
        cost = 2 - length**2 - likeness
        if cost < least:
            least, damping = cost, damping / 10
            offsets[:] = trial
            _linearise(bench, shares, reference, length)
            _report(bench, surfel, out, mask, length, likeness)
        else:
            damping = max(10 * damping, 1.0)
        out.errors[surfel, iteration] = least - (likeness == 0)
        if damped_step(bench.normal, offsets, damping, reach, likeness > 0, trial) < _SETTLED:
            offsets[:] = trial
            break


@kernel
def _choose_views(scene: Scene, surfel: int, shares: np.ndarray) -> bool:
    """Weigh each view by how squarely, and how much of the patch, it sees."""
    total = f32(0)
    for view in range(len(shares)):
        cosine = hidden = looked = f32(0)
        for t in range(0, TEXELS, 7):
            here = scene.facing[view, scene.corners[surfel, t, 0]]
            weight = scene.mask[surfel, t]
            cosine, looked = cosine + weight * here, looked + weight
            hidden += weight * f32(here < 0.1)
        looked = max(looked, f32(1))
        square = min(max((cosine / looked - _GRAZING) / 0.35, 0), 1) * cosine / looked
        shares[view] = square * max(1 - 4 * hidden / looked, 0)
        shares[view] *= shares[view] > 0.02
        total += shares[view]
    for view in range(len(shares)):
        shares[view] /= max(total, f32(1e-9))
    return bool(total > 0)


@kernel
def _place(scene: Scene, surfel: int, bench: _Bench, axes: np.ndarray) -> None:
    """Put the texels on the mesh, and fit the first two axes to them."""
    corners, weights, vertices = scene.corners[surfel], scene.weights[surfel], scene.vertices
    skin, ramps = bench.skin, bench.ramps
    for t in range(TEXELS):
        a, b, c = corners[t, 0], corners[t, 1], corners[t, 2]
        wa, wb, wc = weights[t, 0], weights[t, 1], weights[t, 2]
        for k in range(3):
            skin[k, t] = wa * vertices[a, k] + wb * vertices[b, k] + wc * vertices[c, k]
    across, skew, down = dot(ramps[1], ACROSS), dot(ramps[1], DOWN), dot(ramps[2], DOWN)
    for k in range(3):
        axes[1, k] = dot(ramps[2], skin[k]) / down
        axes[0, k] = (dot(ramps[1], skin[k]) - skew * axes[1, k]) / across


@kernel
def _aim(centres: np.ndarray, bench: _Bench, shares: np.ndarray, axes: np.ndarray) -> float:
    """Set the depth axis and each view's parallax. Returns their spread, in texels per mm."""
    (ax, ay, az), (bx, by, bz) = axes[0], axes[1]
    nx, ny, nz = ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx
    area = np.sqrt(nx * nx + ny * ny + nz * nz) + f32(1e-12)
    aa, ab, bb = ax * ax + ay * ay + az * az, ax * bx + ay * by + az * bz, bx**2 + by**2 + bz**2
    parallax, middle = bench.parallax, (TEXELS + SIDE) // 2
    axes[2, :] = 0
    mean_u = mean_v = spread = 0.0
    for view in range(len(shares)):
        x, y = centres[view, 0] - bench.skin[0, middle], centres[view, 1] - bench.skin[1, middle]
        z = centres[view, 2] - bench.skin[2, middle]
        height = max(abs(x * nx + y * ny + z * nz) / area, 0.1 * np.sqrt(x * x + y * y + z * z))
        x, y, z = x / height, y / height, z / height
        a, b = x * ax + y * ay + z * az, x * bx + y * by + z * bz
        parallax[view, 0] = (ab * b - bb * a) / area**2
        parallax[view, 1] = (ab * a - aa * b) / area**2
        share = shares[view]
        mean_u, mean_v = mean_u + share * parallax[view, 0], mean_v + share * parallax[view, 1]
        axes[2, 0] += share * x
        axes[2, 1] += share * y
        axes[2, 2] += share * z
    for view in range(len(shares)):
        parallax[view, 0] -= mean_u
        parallax[view, 1] -= mean_v
        spread += shares[view] * (parallax[view, 0] ** 2 + parallax[view, 1] ** 2)
    return np.sqrt(spread) if spread > 1e-8 else 0.0


@kernel
def _look(
    scene: Scene,
    mask: np.ndarray,
    bench: _Bench,
    shares: np.ndarray,
    axes: np.ndarray,
    offsets: np.ndarray,
) -> None:
    """Move the patch by the unknowns and read it from every view that sees it."""
    skin, moved = bench.skin, bench.moved
    for k in range(3):
        shift = offsets[0] * axes[0, k] + offsets[1] * axes[1, k] + offsets[2] * axes[2, k]
        across, down = offsets[3] * axes[2, k], offsets[4] * axes[2, k]
        for t in range(TEXELS):
            moved[k, t] = skin[k, t] + shift + across * ACROSS[t] + down * DOWN[t]
    for view in range(len(shares)):
        if shares[view] > 0:
            patch = bench.seen[view]
            sampling.sample(
                scene.packed[view], scene.projections[view], moved, bench.scratch, patch
            )
            bench.lengths[view] = sampling.normalise(patch, mask, bench.ramps)


@kernel
def _average(bench: _Bench, shares: np.ndarray) -> float:
    """Write the views' weighted mean into the padded patch; returns its length."""
    mean, seen = bench.padded[SIDE : SIDE + TEXELS], bench.seen
    mean[:] = 0
    for view in range(len(shares)):
        share = shares[view]
        if share > 0:
            for t in range(TEXELS):
                mean[t] += share * seen[view, t]
    return np.sqrt(dot(mean, mean)) + f32(1e-6)


@kernel
def _sweep(
    scene: Scene,
    mask: np.ndarray,
    bench: _Bench,
    shares: np.ndarray,
    axes: np.ndarray,
    offsets: np.ndarray,
    reach: float,
) -> None:
    """Start from the depth at which the views agree best, preferring one near the mesh."""
    steps = min(int(2 * scene.search * reach) + 1, 12)
    best, bench.trial[:] = -1.0, 0
    for step in range(-steps, steps + 1):
        bench.trial[2] = scene.search * step / steps
        _look(scene, mask, bench, shares, axes, bench.trial)
        score = _average(bench, shares) ** 2 - 0.05 * abs(step) / steps
        if score > best:
            best, offsets[2] = score, bench.trial[2]


@kernel
def _demote_odd_views(bench: _Bench, shares: np.ndarray, reference: np.ndarray) -> bool:
    """Fade out views that resemble the others much less than the best does: a glint, a hand."""
    length = _average(bench, shares)
    mean, kinship = bench.padded[SIDE : SIDE + TEXELS], bench.moments[0]
    with_reference, known = dot(mean, reference), dot(reference, reference)
    best = -1.0
    for view in range(len(shares)):
        share = shares[view]
        if share > 0:
            # The others are the mean without this view, plus half of the reference.
            to_mean, to_reference = dot(bench.seen[view], mean), dot(bench.seen[view], reference)
            others = length**2 - 2 * share * to_mean + share**2
            others += with_reference - share * to_reference + known / 4
            kinship[view] = (to_mean - share + to_reference / 2) / np.sqrt(max(others, 1e-6))
            best = max(best, kinship[view])
    total = 0.0
    for view in range(len(shares)):
        if shares[view] > 0:
            shares[view] *= min(max(1.6 - 3 * (best - kinship[view]), 0), 1)
            total += shares[view]
    for view in range(len(shares)):
        shares[view] /= total
    return total < 0.9999


@kernel
def _linearise(bench: _Bench, shares: np.ndarray, reference: np.ndarray, length: float) -> None:
    """Fill the normal equations. All views show the same skin, so one slope serves them all."""
    mean, slopes, moments = bench.padded[SIDE : SIDE + TEXELS], bench.slopes, bench.moments
    sampling.differentiate(bench.padded, bench.differences, slopes[0])
    moments[:] = 0
    suu = suv = svv = f32(0)
    for view in range(len(shares)):
        if shares[view] > 0:
            u, v = bench.parallax[view, 0], bench.parallax[view, 1]
            wu, wv = shares[view] * u, shares[view] * v
            suu, suv, svv = suu + wu * u, suv + f32(2) * wu * v, svv + wv * v
            for t in range(TEXELS):
                moments[0, t] += wu * bench.seen[view, t]
                moments[1, t] += wv * bench.seen[view, t]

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
        miss = scale * mean[t] - reference[t]
        xx, xy, yy, gx, gy = xx + x * x, xy + x * y, yy + y * y, gx + x * miss, gy + y * miss
    for k, value in enumerate((xx, xy, yy, gx, gy, dd, da, db, aa, ab, bb, gd, ga, gb)):
        bench.normal[k] = value


@kernel
def _report(
    bench: _Bench, surfel: int, out: Solution, mask: np.ndarray, length: float, likeness: float
) -> None:
    own = contrast = 0.0
    for view in range(len(bench.lengths)):
        own += out.shares[surfel, view] ** 2
        contrast += out.shares[surfel, view] * bench.lengths[view]
    out.agreement[surfel] = (length**2 - own) / (1 - own) if own < 0.98 else 0
    out.likeness[surfel], out.contrast[surfel] = likeness, contrast / np.sqrt(dot(mask, mask))
    for k in range(3):
        out.curvature[surfel, k] = bench.normal[k]
    out.curvature[surfel, 3] = without_tilt(bench.normal, 0.0)[0]
    appearance, mean, scale = out.appearance[surfel], bench.padded[SIDE:], f32(1 / length)
    for t in range(TEXELS):
        appearance[t] = mean[t] * scale
