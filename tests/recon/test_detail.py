import numpy as np
import scipy.sparse as sp

from recon.atlas import Atlas
from recon.detail.albedo import cluster_albedo, folds_in
from recon.detail.dense import DenseMesh
from recon.detail.ferns import Ferns
from recon.detail.heights import QuadraticEnergy, outer, solve_heights
from recon.detail.lighting import fit_lighting, harmonics, shading_of
from recon.mesh.geometry import unit
from recon.mesh.queries import closest


def flat_atlas(size):
    uv = np.array([[0, 0], [1, 0], [1, 1], [0, 1]], "f4")
    points = np.c_[uv * size * 0.6, np.full(4, 90)].astype("f4")
    return Atlas(uv, np.array([[0, 1, 2], [0, 2, 3]], "i4"), points, points, size)


def test_the_heights_are_those_of_a_direct_solve():
    random, size = np.random.default_rng(0), 12
    links, identity = flat_atlas(size).links, sp.eye_array(size**2)
    links[0, 5, 5] = 0
    weight, pull, bending, *rest = random.uniform(0.2, 1, (7, size, size))
    demands = QuadraticEnergy(weight, pull, outer(np.array(rest[:2])), np.array(rest[2:]), bending)
    steps = [
        sp.diags_array(one.ravel()) @ (sp.eye_array(size**2, k=k) - identity)
        for one, k in zip(links, (1, size), strict=True)
    ]
    x, y = (
        (identity + sp.eye_array(size**2, k=-k)) @ step / 2
        for step, k in zip(steps, (1, size), strict=True)
    )
    laplacian = sum(step.T @ step for step in steps)
    jacobian = sp.diags_array(rest[0].ravel()) @ x + sp.diags_array(rest[1].ravel()) @ y
    matrix = (
        sp.diags_array(weight.ravel())
        + jacobian.T @ jacobian
        + laplacian @ sp.diags_array(bending.ravel()) @ laplacian
    )
    expected = np.linalg.solve(
        matrix.toarray(), pull.ravel() + x.T @ rest[2].ravel() + y.T @ rest[3].ravel()
    )
    np.testing.assert_allclose(
        solve_heights(demands, links, 0 * pull, 200).ravel(), expected, atol=1e-3
    )


def test_lighting_is_recovered_past_a_shadow_and_its_gradient_is_right():
    random = np.random.default_rng(0)
    normals, lighting = unit(random.normal([0, 0, 1], 0.6, (60, 60, 3))), random.normal(0, 0.2, 9)
    shading, gradient = shading_of(lighting, normals)
    np.testing.assert_allclose(shading, harmonics(normals) @ lighting, atol=1e-9)
    step = random.normal(0, 1e-6, 3)
    np.testing.assert_allclose(
        shading_of(lighting, normals + step)[0] - shading, gradient @ step, atol=1e-10
    )
    shadowed = shading - 0.7 * (np.arange(60) < 6)
    found = fit_lighting(normals, shadowed, np.ones((60, 60)))
    assert np.abs(shading_of(found, normals)[0] - shading).mean() < 0.01


def test_lines_are_folds_and_freckles_are_not():
    random, atlas = np.random.default_rng(0), flat_atlas(160)
    y, x = np.indices((160, 160))
    pattern = random.normal(0, 0.01, (160, 160)) + 0.04 * np.sin(y / 2) * (y < 50)
    for row, column in random.integers((95, 10), 150, (25, 2)):
        pattern -= 0.1 * np.exp(-((y - row) ** 2 + (x - column) ** 2) / 6)
    folded, along = folds_in(atlas, pattern.astype("f4"), np.ones((160, 160), "f4"))
    assert folded[10:40].min() > 0.9
    assert folded[95:].mean() < 0.15
    assert np.abs(along[0, 10:40]).min() > 0.95


def test_a_brow_is_not_taken_for_skin():
    texture = np.random.default_rng(0).normal([190, 140, 120], 3, (80, 80, 3))
    texture[20:28] *= 0.3
    _, skin = cluster_albedo(texture.astype("u1"), np.zeros((80, 80)), np.ones((80, 80), bool))
    assert not skin[19:29].any()
    assert skin[40:].all()


def test_the_dense_mesh_lies_on_the_tracked_one_and_is_displaced_outwards(model):
    dense = DenseMesh(model.quads, model.uv)
    smooth, raised = dense.through(model.mean), dense.displaced(model.mean, np.ones((8, 8), "f4"))
    assert len(smooth) >= 100_000
    apart = closest(model.mean, model.triangles, smooth[::40]).on(model.mean) - smooth[::40]
    assert np.median(np.linalg.norm(apart, axis=1)) < 0.05
    assert raised[:, 2].max() - smooth[:, 2].max() > 0.95


def test_ferns_learn_a_rule_that_holds_on_other_samples():
    features = np.random.default_rng(0).normal(size=(3000, 60)).astype("f4")
    wanted = np.outer(np.abs(features[:, 3] - features[:, 7]) - 1, np.linspace(-1, 1, 20)).astype(
        "f4"
    )
    wanted += features[:, [5]] - features[:, [9]]
    ferns = Ferns.trained(features[:2500], wanted[:2500], range(80))
    assert ((ferns(features[2500:]) - wanted[2500:]) ** 2).mean() < 0.3 * wanted.var()
