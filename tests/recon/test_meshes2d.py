import cv2
import numpy as np
import pytest
from scipy.ndimage import map_coordinates

from recon.mesh import topology
from recon.mesh.cage import build_cage
from recon.methods.surfel import align
from recon.methods.surfel.meshes2d import track_meshes
from recon.views import cut_views


def grid():
    y, x = np.mgrid[10:71:15, 10:71:15].reshape(2, -1)
    corner = np.arange(25).reshape(5, 5)[:-1, :-1].ravel()
    triangles = topology.split_quads(corner[:, None] + [0, 5, 6, 1])
    edges, sides, _ = topology.edges(triangles)
    nodes = np.c_[x + 0.3, y + 0.2, np.ones(25)].astype(np.float32)
    return nodes, (triangles, edges.astype(np.int32), sides.astype(np.int32))


def texture(seed, blur=3.0):
    field = cv2.GaussianBlur(np.random.default_rng(seed).normal(size=(80, 80)), (0, 0), blur)
    return (20 * field / field.std()).astype(np.float32)


def numpy_cost(pixels, picture, nodes, triangles):
    starts, rows = pixels
    u, v, grey, gx, gy = rows.astype(float).T
    corners = nodes[np.repeat(triangles, np.diff(starts), axis=0)]
    x, y = np.einsum("sk,skc->cs", np.c_[1 - u - v, u, v], corners)
    miss = map_coordinates(picture.astype(float), [y, x], order=1) - grey
    return (4 * miss**2 / (4 * (1 + 0.09 * (gx**2 + gy**2)) + miss**2)).sum()


def test_the_kernels_cost_and_gradient_match_numpy_and_finite_differences():
    (nodes, cage), picture = grid(), texture(0, 5.0)
    pixels = align.gather_pixels(picture, nodes, cage[0])
    moved = nodes[:, :2] + np.float32([0.3, -0.25])
    cost, _, _, gradient, _, _ = align.linearise(pixels, picture, moved, cage)
    assert cost == pytest.approx(numpy_cost(pixels, picture, moved, cage[0]), rel=1e-3)
    nudges = 1e-3 * np.eye(moved.size).reshape(-1, *moved.shape)
    slopes = [
        numpy_cost(pixels, picture, moved + nudge, cage[0])
        - numpy_cost(pixels, picture, moved - nudge, cage[0])
        for nudge in nudges
    ]
    # The kernel takes its slopes from the earlier picture, so the two agree closely, not exactly.
    assert np.linalg.norm(np.divide(slopes, 4e-3) - gradient.ravel()) < 0.15 * np.linalg.norm(
        gradient
    )


def test_a_shift_is_recovered_to_a_twentieth_of_a_pixel():
    (nodes, cage), before = grid(), texture(1)
    after = cv2.warpAffine(before, np.array([[1, 0, 1.25], [0, 1, -0.75]]), (80, 80))
    end = nodes[None, :, :2].copy()
    align.align(before[None], after[None], nodes[None], end, cage, 1.0, 10)
    assert np.abs(end[0] - nodes[:, :2] - [1.25, -0.75]).mean() < 0.05


def test_no_triangle_folds_over_however_wrong_the_start():
    nodes, cage = grid()
    end = (nodes[None, :, :2] + np.random.default_rng(0).normal(0, 9, (25, 2))).astype("f4")

    def areas(points):
        a, b, c = points[cage[0].T]
        return (b - a)[:, 0] * (c - a)[:, 1] - (b - a)[:, 1] * (c - a)[:, 0]

    assert areas(end[0]).max() > 0
    align.align(texture(2)[None], texture(3)[None], nodes[None], end, cage, 0.01, 5)
    assert areas(end[0]).max() < 0


def test_lips_part_without_dragging_each_other(performance, model):
    first, second = (performance.face(t).astype(np.float32) for t in (0.7, 0.78))
    cage = build_cage(performance.face(0), model.triangles, 11.0)
    before, after = (
        cut_views(performance.rig.cameras, performance.film(t), first, 0.6) for t in (0.7, 0.78)
    )
    pixels = track_meshes(cage, before, after, first[cage.nodes], first[cage.nodes], 4.0, 1).pixels[
        1
    ]
    start, truth = (after.project(face[cage.nodes])[1, :, :2] for face in (first, second))
    middle = np.abs(model.mean[cage.nodes, 0]) < 12
    upper, lower = (middle & model.regions[lip][cage.nodes] for lip in ("upper_lip", "lower_lip"))
    parting = [(p - start)[lower, 1].mean() - (p - start)[upper, 1].mean() for p in (pixels, truth)]
    assert parting[1] > 5
    assert parting[0] == pytest.approx(parting[1], rel=0.2)
