import cv2
import numpy as np
import pytest
import scipy.sparse as sp

from recon.atlas import Atlas, opened
from recon.flow import tuning
from recon.flow.equations import linearise
from recon.flow.pooling import pooled
from recon.flow.relaxation import relax
from recon.flow.scene import SceneFlow
from recon.flow.unwrapping import Unwrapper, log_of
from recon.landmarks import layout
from recon.views import cut_views
from studio.simulator.actor import VirtualActor
from studio.simulator.rig import virtual_rig
from tests.takes import front_of


def test_the_normal_equations_agree_with_finite_differences():
    random, rig = np.random.default_rng(0), virtual_rig(2)
    projections = np.array([c.matrix @ c.camera_from_world[:3] for c in rig], "f4")
    point, slips = np.array([10, -5, 80.0]), np.array([[0, 0], [0.6, 0.8]], "f4")
    greys = random.normal(size=(2, 3, 1, 1)).astype("f4")
    residuals, weights = random.uniform(0.5, 1, (2, 3, 1, 1)).astype("f4")

    def brightness(step):
        seen = projections.astype("f8") @ np.r_[point + step[:3], 1]
        own = ((seen[:, :2] / seen[:, 2:] + step[3] * slips) * greys[:, 1:, 0, 0]).sum(1)
        return np.r_[own, own[1] - own[0]]

    rows = np.array([brightness(step) - brightness(-step) for step in 1e-3 * np.eye(4)]) / 2e-3
    expected = rows * weights.ravel() @ np.c_[rows.T, -residuals.ravel()]
    system = linearise(
        point.astype("f4")[None, None], (projections, slips), greys, (residuals, weights)
    )
    np.testing.assert_allclose(system[0, 0], expected, rtol=1e-3, atol=1e-3)


def test_relaxing_spreads_one_measurement_along_links_and_not_across_a_cut():
    flow, system, links = (
        np.zeros((8, 8, 4), "f4"),
        np.zeros((8, 8, 4, 5), "f4"),
        np.zeros((2, 8, 8), "f4"),
    )
    links[0, 3, [1, 2, 4, 5]] = 1
    system[3, 1] = 100 * np.c_[np.eye(4), [1, 2, 3, 0]]
    relax(flow, system, (links, np.ones((8, 8), "f4")), 200)
    np.testing.assert_allclose(flow[3, 3, :3], [1, 2, 3], rtol=0.02)
    assert not flow[3, 4:].any()


@pytest.mark.parametrize("size", [8, 9])
def test_relaxing_ends_at_the_direct_solve(size):
    random, links = np.random.default_rng(0), np.zeros((2, size, size), "f4")
    links[0, 1:-1, 1:-2] = random.uniform(0.5, 1, (size - 2, size - 3))
    links[1, 1:-2, 1:-1] = random.uniform(0.5, 1, (size - 3, size - 2))
    rows, flow = random.normal(size=(size, size, 3, 5)), random.normal(size=(size, size, 4))
    system, prices = rows[..., :4].mT @ rows, random.uniform(1, 2, (size, size))
    ties = sp.diags_array([links[0].ravel()[:-1], links[1].ravel()[:-size]], offsets=[1, size])
    ties = (ties + ties.T).toarray()
    smoothness = np.kron((1 + tuning.TETHER) * np.diag(ties.sum(1)) - ties, np.eye(4))
    data = sp.block_diag(system[..., :4].reshape(-1, 4, 4)).toarray()
    matrix = data + smoothness + np.diag(np.kron(prices.ravel(), [0, 0, 0, 1]))
    expected = np.linalg.solve(matrix, system[..., 4].ravel() + data @ flow.ravel())
    found = flow.astype("f4")
    relax(found, system.astype("f4"), (links, prices.astype("f4")), 100)
    inner = np.s_[1:-1, 1:-1]
    np.testing.assert_allclose(found[inner], expected.reshape(flow.shape)[inner], atol=1e-4)


def atlas_of(model, size):
    return Atlas(model.uv, model.triangles, model.mean, opened(model, model.mean), size)


def test_unwrapping_reads_the_picture_and_its_slopes_where_a_texel_has_slipped_to(model):
    actor = VirtualActor(rig := virtual_rig(1))
    face = actor.face(0).astype("f4")
    views, atlas = cut_views(rig.cameras, actor.film(0), face, 1.0), atlas_of(model, 280)
    pictures = Unwrapper(atlas, views, views.facing(face, model.triangles))
    points, slip = atlas.interpolate(np.c_[face, np.full(len(face), 2)]), np.float32([[0.6, -0.8]])
    seen = pictures.read(points, slip)
    pixels = views.project(points[..., :3].reshape(-1, 3))[0, :, :2].reshape(280, 280, 2)
    log, clear = log_of(views.grey[0]), seen.weights[0] > 0
    assert clear.mean() > 0.2
    for found, picture in zip(seen.layers[0], (log, *np.gradient(log)[::-1]), strict=True):
        expected = cv2.remap(picture, pixels + 2 * slip, None, cv2.INTER_LINEAR)
        np.testing.assert_allclose(found[clear], expected[clear], atol=1e-3)
    step = np.float32([0.6, 0, 0.8])
    moved = views.project(points[clear][:, :3] + step)[0, :, :2] - pixels[clear]
    parallax = pictures.parallax(points[..., :3], np.tile(step, (280, 280, 1)))
    np.testing.assert_allclose(parallax[0][:, clear].T, moved, atol=0.01)


def test_an_anchor_is_told_where_the_data_alone_would_put_it_and_never_too_surely(model):
    random, atlas = np.random.default_rng(0), atlas_of(model, 96)
    rows, step = random.normal(0, 3, (2, 5)), random.normal(0, 0.1, 4)
    equations, ramp = rows[:, :4].T @ rows, np.indices((96, 96))[1, ..., None] * [0.1, 0, -0.2, 0]
    fields = ramp, np.tile(equations, (96, 96, 1, 1)), np.tile(step, (96, 96, 1))
    place, texel = np.float32([[30.3, 40]]), atlas.step[40, 30]
    motion, information = pooled(atlas, place, 6.0, *(one.astype("f4") for one in fields))
    block, pull = equations[:3, :3], (equations[:, 4] - equations[:, :4] @ step)[:3]
    wanted = np.linalg.solve(block + tuning.DAMPING * np.trace(block) * np.eye(3), pull)
    np.testing.assert_allclose(motion[0], np.array([3.03, 0, -6.06]) + wanted, atol=1e-3)
    block = block * tuning.DATA_WEIGHT * (6 / texel) ** 2
    capped = np.linalg.solve(np.eye(3) + block * (tuning.BEST_PRECISION * texel) ** 2, block)
    np.testing.assert_allclose(information[0], capped, atol=1e-3)


def test_the_atlas_does_not_join_the_lips(model):
    atlas = atlas_of(model, 96)
    upper, lower = (
        model.landmarks[lip[[4]]].on(model.uv)[0] for lip in (layout.UPPER_LIP, layout.LOWER_LIP)
    )
    rows = slice(int(96 * (1 - upper[1])) - 1, int(96 * (1 - lower[1])) + 1)
    assert not atlas.links[1, rows, int(96 * upper[0])].all()
    assert atlas.links[:, atlas.covered].mean() > 0.95


@pytest.mark.parametrize("shift", [(3, -2, 0), (0, 0, 2)])
def test_scene_flow_finds_a_shift_although_the_light_has_changed(model, shift):
    actor = VirtualActor(rig := virtual_rig(2))
    relit = VirtualActor(rig, lights=np.array([[0.6, 0.3, 0.74], [0, 0, 1], [0.2, -0.5, 0.84]]))
    face = actor.face(0).astype("f4")
    before, after = (cut_views(rig.cameras, one.film(0), face, 0.56) for one in (actor, relit))
    scene, facing = SceneFlow(model, face, 4.0, 280), before.facing(face, model.triangles)
    flow = scene.find(
        scene.appearance(before, face, facing), after, face - np.float32(shift), facing, slice(None)
    )
    seen = front_of(model)[scene.anchors.corners[:, 0]] & flow.followed
    assert seen.sum() > 500
    assert np.median(np.linalg.norm(flow.motion[seen] - shift, axis=1)) < 0.5
