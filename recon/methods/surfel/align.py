"""Levenberg-Marquardt alignment of a 2D mesh between two pictures, on one pyramid level.

Over the nodes' displacements d it minimises (Sibbing et al. 2011, §3.2)

    E(d) = Σ_pixels loss(I₁(p + d(p)) − I₀(p)) + smoothness Σ_edges |dᵢ − dⱼ|²

where d(p) is barycentric in each triangle, and the loss is Geman and McClure's.
"""

import numpy as np

from recon.kernels import f32, kernel, leaf, parallel_map
from recon.methods.surfel import tuning
from recon.pcg import pcg
from recon.render import rasterise_points


def align(
    before: np.ndarray,
    after: np.ndarray,
    start: np.ndarray,
    end: np.ndarray,
    cage: tuple,
    smoothness: float,
    iterations: int,
) -> tuple[np.ndarray, np.ndarray]:
    """Improve where each view's nodes have gone, in place.

    Args:
        before: (c, h, w) pictures.
        after: (c, h', w') pictures.
        start: (c, p, 3) the nodes in `before`: x, y and depth.
        end: (c, p, 2) the nodes in `after`.
        cage: its triangles, edges and sides.
        smoothness: the cost of two neighbours moving a pixel apart.
        iterations: at most.

    Returns:
        (c, p, 3) the xx, xy and yy information on each node, in 1/pixel², and
        (c, t) each triangle's root mean square residual in grey levels, NaN where unseen.
    """
    information = np.zeros((len(start), start.shape[1], 3), f32)
    residuals = np.zeros((len(start), len(cage[0])), f32)

    def one(view: int) -> None:
        if not after[view].any():  # a camera that is not in use, or has missed the frame
            residuals[view] = np.nan
            return
        pixels = gather_pixels(before[view], start[view], cage[0])
        information[view], residuals[view] = _levenberg_marquardt(
            pixels, after[view], start[view], end[view], cage, smoothness, iterations
        )

    parallel_map(one, len(start))
    return information, residuals


@kernel
def gather_pixels(picture: np.ndarray, nodes: np.ndarray, triangles: np.ndarray) -> tuple:
    """The pixels that each front-facing triangle shows.

    Returns (t + 1,) where each triangle's rows start, and (s, 5) rows of two barycentric
    coordinates, the grey level and its two slopes.
    """
    height, width = picture.shape
    nearest, weights, _ = rasterise_points(nodes, triangles, width, height)
    front = np.empty(len(triangles), np.bool_)
    for t in range(len(triangles)):
        front[t] = _area(nodes, triangles, t) < 0
    starts = np.zeros(len(triangles) + 2, np.int32)
    stride = 1 + (height * width > tuning.PLENTY * len(triangles))
    for y in range(1, height - 1):
        for x in range(1 + y % stride, width - 1, stride):
            if nearest[y, x] >= 0 and front[nearest[y, x]]:
                starts[nearest[y, x] + 2] += 1
    for t in range(len(triangles)):
        starts[t + 2] += starts[t + 1]
    rows = np.empty((starts[-1], 5), f32)
    for y in range(1, height - 1):
        for x in range(1 + y % stride, width - 1, stride):
            t = nearest[y, x]
            if t >= 0 and front[t]:
                s = starts[t + 1]
                starts[t + 1] += 1
                rows[s, 0], rows[s, 1] = weights[y, x, 1], weights[y, x, 2]
                rows[s, 2] = picture[y, x]
                rows[s, 3] = (picture[y, x + 1] - picture[y, x - 1]) / 2
                rows[s, 4] = (picture[y + 1, x] - picture[y - 1, x]) / 2
    return starts[:-1], rows


@leaf
def _area(nodes: np.ndarray, triangles: np.ndarray, t: int) -> float:
    """Twice the signed area; negative for a triangle that faces the camera, as y runs down."""
    a, b, c = triangles[t, 0], triangles[t, 1], triangles[t, 2]
    across = (nodes[b, 0] - nodes[a, 0]) * (nodes[c, 1] - nodes[a, 1])
    return across - (nodes[b, 1] - nodes[a, 1]) * (nodes[c, 0] - nodes[a, 0])


@kernel
def _levenberg_marquardt(
    pixels: tuple,
    picture: np.ndarray,
    start: np.ndarray,
    end: np.ndarray,
    cage: tuple,
    smoothness: float,
    iterations: int,
) -> tuple:
    triangles, edges, _ = cage
    expected = end.copy()  # smoothness is asked of the correction to the coarser level's answer
    trial, least, damping = end.copy(), np.inf, tuning.DAMPING
    system = linearise(pixels, picture, trial, cage)
    _, blocks, links, gradient, information, residuals = system
    for iteration in range(iterations):
        if iteration:
            system = linearise(pixels, picture, trial, cage)
        cost = system[0] + _add_smoothness(trial, expected, edges, smoothness, system[3])
        if cost < least:
            least, damping = cost, damping / tuning.DAMPING_FACTOR
            _, blocks, links, gradient, information, residuals = system
            _add(trial, trial, 0.0, end)
        else:
            damping = max(tuning.DAMPING_FACTOR * damping, tuning.DAMPING_AFTER_FAILURE)
        step = _solve(blocks, links, edges, gradient, smoothness, damping)
        squares = _add(end, step, -1.0, trial)
        _unfold(start, trial, triangles, pixels[0])
        if iteration == iterations - 1 or squares < len(step) * tuning.SETTLED**2:
            break
    _add(trial, trial, 0.0, end)
    return information, residuals


@leaf
def _add(nodes: np.ndarray, step: np.ndarray, share: float, out: np.ndarray) -> float:
    """Write `nodes` plus a `share` of the `step`; returns that step's sum of squares."""
    squares = 0.0
    for i in range(len(nodes)):
        for k in range(2):
            squares += step[i, k] * step[i, k]
            out[i, k] = nodes[i, k] + share * step[i, k]
    return squares


@kernel
def linearise(pixels: tuple, picture: np.ndarray, nodes: np.ndarray, cage: tuple) -> tuple:
    """The robust data term and its normal equations.

    Returns the cost, (p, 3) and (e, 3) symmetric blocks on nodes and edges, the (p, 2) gradient,
    (p, 3) the blocks' row sums, and (t,) residuals.
    """
    (starts, rows), (triangles, edges, sides) = pixels, cage
    height, width = picture.shape
    blocks, links = np.zeros((len(nodes), 3), f32), np.zeros((len(edges), 3), f32)
    gradient, lumped = np.zeros((len(nodes), 2), f32), np.zeros((len(nodes), 3), f32)
    residuals, cost = np.full(len(triangles), np.nan, f32), 0.0
    for t in range(len(triangles)):
        count = starts[t + 1] - starts[t]
        if count == 0:
            continue
        a, b, c = triangles[t, 0], triangles[t, 1], triangles[t, 2]
        ax, ay = nodes[a, 0], nodes[a, 1]
        bx, by, cx, cy = nodes[b, 0] - ax, nodes[b, 1] - ay, nodes[c, 0] - ax, nodes[c, 1] - ay
        xx = xy = yy = squares = ux = uy = vx = vy = sx = sy = f32(0)
        for s in range(np.uint32(starts[t]), np.uint32(starts[t + 1])):
            u, v, gx, gy = rows[s, 0], rows[s, 1], rows[s, 3], rows[s, 4]
            x, y = ax + u * bx + v * cx, ay + u * by + v * cy
            if not (0 < x < width - 1 and 0 < y < height - 1):
                cost += 1
                continue
            column, row = np.uint32(x), np.uint32(y)
            x, y = x - f32(column), y - f32(row)
            top = picture[row, column] + x * (picture[row, column + 1] - picture[row, column])
            low = picture[row + 1, column]
            low += x * (picture[row + 1, column + 1] - low)
            residual = top + y * (low - top) - rows[s, 2]
            variance = f32(tuning.NOISE**2) + f32(tuning.EDGE_SLACK**2) * (gx * gx + gy * gy)
            inlier = f32(1) / (f32(tuning.ROBUST_SCALE**2) * variance + residual * residual)
            weight = f32(tuning.ROBUST_SCALE**4) * variance * inlier * inlier
            cost, squares = (
                cost + f32(tuning.ROBUST_SCALE**2) * residual * residual * inlier,
                squares + residual * residual,
            )
            wx, wy = weight * gx, weight * gy
            xx, xy, yy = xx + wx * gx, xy + wx * gy, yy + wy * gy
            wx, wy = wx * residual, wy * residual
            sx, sy, ux, uy, vx, vy = (
                sx + wx,
                sy + wy,
                ux + u * wx,
                uy + u * wy,
                vx + v * wx,
                vy + v * wy,
            )
        residuals[t] = np.sqrt(squares / count)
        gradient[a, 0] += sx - ux - vx
        gradient[a, 1] += sy - uy - vy
        gradient[b, 0] += ux
        gradient[b, 1] += uy
        gradient[c, 0] += vx
        gradient[c, 1] += vy
        # As if the texture were spread evenly over the triangle; the gradient above is exact.
        for corner in range(3):
            for k, total in enumerate((xx, xy, yy)):
                blocks[triangles[t, corner], k] += total / 6
                links[sides[t, corner], k] += total / 12
                lumped[triangles[t, corner], k] += total / 3
    return cost, blocks, links, gradient, lumped, residuals


@leaf
def _add_smoothness(
    nodes: np.ndarray,
    expected: np.ndarray,
    edges: np.ndarray,
    smoothness: float,
    gradient: np.ndarray,
) -> float:
    cost = 0.0
    for e in range(len(edges)):
        a, b = edges[e, 0], edges[e, 1]
        for k in range(2):
            apart = nodes[a, k] - expected[a, k] - (nodes[b, k] - expected[b, k])
            cost += smoothness * apart * apart
            gradient[a, k] += smoothness * apart
            gradient[b, k] -= smoothness * apart
    return cost


@kernel
def _solve(
    blocks: np.ndarray,
    links: np.ndarray,
    edges: np.ndarray,
    gradient: np.ndarray,
    smoothness: float,
    damping: float,
) -> np.ndarray:
    """PCG on the damped normal equations, with the diagonal as preconditioner."""
    tie, diagonal, residual = f32(smoothness), np.empty_like(blocks), np.empty(gradient.size, f32)
    for i in range(len(blocks)):
        residual[2 * i], residual[2 * i + 1] = gradient[i, 0], gradient[i, 1]
        for k in range(3):
            diagonal[i, k] = blocks[i, k] * f32(1 + damping) + f32(tuning.RIDGE) * tie * f32(k != 1)
    for e in range(len(edges)):
        for k in range(2):
            diagonal[edges[e, k], 0] += tie
            diagonal[edges[e, k], 2] += tie
    step, system = np.zeros(gradient.size, f32), (diagonal, links, edges, tie)
    pcg(_multiply, _precondition, system, step, residual, tuning.PCG_STEPS, tuning.PCG_TOLERANCE)
    return step.reshape(-1, 2)


@kernel
def _multiply(system: tuple, vector: np.ndarray, product: np.ndarray) -> None:
    (diagonal, links, edges, tie), x, out = system, vector.reshape(-1, 2), product.reshape(-1, 2)
    for i in range(len(diagonal)):
        out[i, 0] = diagonal[i, 0] * x[i, 0] + diagonal[i, 1] * x[i, 1]
        out[i, 1] = diagonal[i, 1] * x[i, 0] + diagonal[i, 2] * x[i, 1]
    for e in range(len(edges)):
        a, b = np.uint32(edges[e, 0]), np.uint32(edges[e, 1])
        xx, xy, yy = links[e, 0] - tie, links[e, 1], links[e, 2] - tie
        out[a, 0] += xx * x[b, 0] + xy * x[b, 1]
        out[a, 1] += xy * x[b, 0] + yy * x[b, 1]
        out[b, 0] += xx * x[a, 0] + xy * x[a, 1]
        out[b, 1] += xy * x[a, 0] + yy * x[a, 1]


@kernel
def _precondition(system: tuple, residual: np.ndarray, out: np.ndarray) -> None:
    diagonal = system[0]
    for i in range(len(diagonal)):
        out[2 * i] = residual[2 * i] / diagonal[i, 0]
        out[2 * i + 1] = residual[2 * i + 1] / diagonal[i, 2]


@leaf
def _unfold(start: np.ndarray, end: np.ndarray, triangles: np.ndarray, starts: np.ndarray) -> None:
    """Draw the motions of a visible triangle's corners together until it no longer folds over."""
    for _ in range(tuning.UNFOLDING_SWEEPS):
        folded = False
        for t in range(len(triangles)):
            seen = starts[t + 1] > starts[t]
            if seen and _area(end, triangles, t) > tuning.THINNEST * _area(start, triangles, t):
                folded = True
                for k in range(2):
                    mean = f32(0)
                    for node in triangles[t]:
                        mean += (end[node, k] - start[node, k]) / f32(3)
                    for node in triangles[t]:
                        end[node, k] = (end[node, k] + start[node, k] + mean) / 2
        if not folded:
            break
