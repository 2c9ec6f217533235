from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.linalg import spsolve
from scipy.spatial.transform import Rotation

from calibration import rigid
from recon.deform import tuning
from recon.deform.laplacian import Deformer
from recon.deform.morphable import Fit, Morphable
from recon.deform.targets import Targets
from recon.mesh.geometry import cotangent_laplacian, vertex_areas
from recon.mesh.queries import scatter

TURN = rigid.compose(Rotation.from_rotvec([0.2, 0.9, -0.3]).as_matrix(), np.array([5, -9, 30]))


@pytest.fixture(scope="module")
def anchors(model):
    return scatter(model.mean, model.triangles, 4.0)


def targets_on(vertices, anchors):
    information = np.tile(100 * np.eye(3, dtype=np.float32), (len(anchors), 1, 1))
    return Targets(anchors, anchors.on(vertices).astype(np.float32), information)


def bent(model):
    return (model.mean + 2 * np.sin(model.mean[:, [1, 2, 0]] / 25)).astype(np.float32)


def test_the_laplacian_of_a_plane_vanishes_inside_it():
    y, x = np.mgrid[:5, :5].reshape(2, -1)
    corner = np.arange(25).reshape(5, 5)[:-1, :-1].ravel()[:, None]
    plane = np.c_[x + 0.3 * y, 0.9 * y, np.zeros(25)]
    laplacian = cotangent_laplacian(plane, (corner + np.array([0, 1, 5, 1, 6, 5])).reshape(-1, 3))
    np.testing.assert_allclose((laplacian @ plane).reshape(5, 5, 3)[1:-1, 1:-1], 0, atol=1e-9)


def test_a_tenth_of_wild_targets_leave_no_mark(model, anchors):
    targets = targets_on(bent(model), anchors)
    targets.points[::10] += np.random.default_rng(0).normal(0, 8, targets.points[::10].shape)
    deformer = Deformer(model.mean, model.triangles, targets, 60.0)
    errors = deformer.deform(model.mean, targets, model.mean, (2, 1, 0.4, 0.4)) - bent(model)
    assert np.percentile(np.linalg.norm(errors, axis=1), 99) < 0.35


def test_turning_the_head_turns_the_answer_and_changes_nothing_else(model, anchors):
    targets = targets_on(bent(model), anchors)
    deformer = Deformer(model.mean, model.triangles, targets, 60.0)
    guide = rigid.apply(TURN, model.mean).astype(np.float32)
    turned = deformer.deform(
        guide, targets_on(rigid.apply(TURN, bent(model)), anchors), guide, (1,)
    )
    upright = deformer.deform(model.mean, targets, model.mean, (1,))
    np.testing.assert_allclose(turned, rigid.apply(TURN, upright), atol=0.01)


def test_pose_and_bounded_weights_are_recovered_together(model, anchors):
    weights = np.zeros(52)
    weights[[model.expression_names.index(n) for n in ("jawOpen", "mouthSmileLeft")]] = 0.4, 0.7
    shapes = Morphable(model.mean, model.expressions, np.ones(52), np.repeat([[0], [1]], 52, 1))
    targets = targets_on(shapes.posed(Fit(TURN, weights)), anchors)
    fit = shapes.fit(targets, Fit(np.eye(4), np.zeros(52)), [100] * 6 + [1] * 3)
    np.testing.assert_allclose(fit.world_from_head, TURN, atol=0.02)
    np.testing.assert_allclose(fit.coefficients, weights, atol=0.02)


def test_the_deformer_reaches_the_direct_solve_of_its_energy(model, anchors):
    random, count = np.random.default_rng(1), len(model.mean)
    roots = random.normal(0, 4, (len(anchors), 3, 2))  # each measures only two directions
    targets = replace(targets_on(bent(model), anchors), information=np.float32(roots @ roots.mT))
    deformer = Deformer(model.mean, model.triangles, targets, 60.0)
    found = deformer.deform(model.mean, targets, model.mean, (1e6,), steps=400)

    laplacian = cotangent_laplacian(model.mean, model.triangles)
    areas = vertex_areas(model.mean, model.triangles).clip(tuning.SMALLEST_AREA)
    smooth = laplacian @ sp.diags_array(1 / areas) @ laplacian + tuning.TENSION * laplacian
    smooth = sp.kron(60 * (smooth + sp.diags_array(tuning.TETHER * areas)), sp.eye_array(3))
    binding = sp.kron(anchors.matrix(count), sp.eye_array(3))
    data = binding.T @ sp.block_diag(list(targets.information.astype(float)))
    wanted = (targets.points - anchors.on(model.mean)).ravel()
    direct = spsolve(sp.csc_array(smooth + data @ binding), data @ wanted).reshape(-1, 3)
    assert np.abs(direct).max() > 1
    np.testing.assert_allclose(found - model.mean, direct, atol=0.01)
