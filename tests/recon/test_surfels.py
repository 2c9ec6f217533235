import numpy as np
import pytest
from scipy.ndimage import map_coordinates

from recon.mesh.geometry import vertex_normals
from recon.mesh.queries import scatter
from recon.surfels import sampling, step
from recon.surfels.fitting import Verdict, fit_surfels
from recon.surfels.patches import ACROSS, DOWN, SIDE, TEXELS, lay_patches
from recon.views import cut_views
from tests.takes import front_of

TEXEL = 0.6


@pytest.fixture(scope="module")
def stage(performance, model):
    """Fits surfels from a displaced start, to pictures that a test may spoil."""
    face = performance.face(0).astype(np.float32)
    patches = lay_patches(face, model.triangles, scatter(face, model.triangles, 6.0), TEXEL)

    def fit(start=face, spoil=lambda pictures: pictures, bank=None):
        views = cut_views(performance.rig.cameras, spoil(performance.film(0)), face, TEXEL)
        surfels = fit_surfels(views, patches, start, views.facing(face, model.triangles), bank)
        return surfels, surfels.targets.residuals(patches.anchors.on(face))

    return face, front_of(model)[patches.anchors.corners[:, 0]], fit


def test_sampling_is_bilinear_interpolation_under_perspective():
    random = np.random.default_rng(0)
    picture = random.uniform(0, 255, (40, 50)).astype(np.float32)
    projection = np.float32([[90, 1, 25, 3], [2, 90, 20, 1], [0.01, 0.02, 1, 10]])
    points = random.uniform([[1], [1], [0]], [[4], [3], [1]], (3, TEXELS)).astype(np.float32)
    out = np.empty(TEXELS, np.float32)
    packed = sampling.pack(picture[None])[0]
    sampling.sample(packed, projection, points, sampling.sampling_scratch(), out)
    x, y, z = projection[:, :3] @ points + projection[:, 3:]
    np.testing.assert_allclose(out, map_coordinates(picture, [y / z, x / z], order=1), atol=0.01)


def test_normalising_is_a_least_squares_detrend_on_the_mask():
    random = np.random.default_rng(1)
    patch, mask = random.uniform(0, 99, TEXELS).astype("f4"), (ACROSS + DOWN < 4).astype("f4")
    basis = np.c_[np.ones(TEXELS), ACROSS, DOWN] * mask[:, None]
    wanted = patch * mask - basis @ np.linalg.lstsq(basis, patch * mask)[0]
    ramps = np.empty((3, TEXELS), np.float32)
    sampling.orthonormal_ramps(mask, ramps)
    assert sampling.normalise(patch, mask, ramps) == pytest.approx(np.linalg.norm(wanted), 1e-4)
    np.testing.assert_allclose(patch, wanted / np.linalg.norm(wanted), atol=1e-5)


def test_slopes_are_finite_differences():
    patch = np.random.default_rng(2).normal(size=(SIDE, SIDE)).astype(np.float32)
    weights, slopes = np.empty((4, TEXELS), np.float32), np.empty((2, TEXELS), np.float32)
    sampling.difference_weights(np.ones(TEXELS, np.float32), weights)
    sampling.differentiate(np.pad(patch.ravel(), SIDE), weights, slopes)
    np.testing.assert_allclose(slopes.reshape(2, SIDE, SIDE), np.gradient(patch)[::-1], atol=1e-6)


def test_the_step_solves_the_normal_equations_with_their_priors():
    rows = np.random.default_rng(3).normal(size=(30, 3))
    slide, plane, gradient = rows[:, :2].T @ rows[:, :2], rows.T @ rows, np.array([1, -2, 3, 1, 2])
    normal = np.r_[slide[np.triu_indices(2)], gradient[:2], plane[np.triu_indices(3)], gradient[2:]]
    trial = np.zeros(5, np.float32)
    step.damped_step(normal.astype("f4"), np.zeros(5, "f4"), 0.0, 1.0, True, trial)
    slide += 0.005 * np.trace(slide) * np.eye(2)
    plane += np.diag([0, 3, 3]) * plane[0, 0]
    wanted = -np.r_[np.linalg.solve(slide, gradient[:2]), np.linalg.solve(plane, gradient[2:])]
    np.testing.assert_allclose(trial, wanted, rtol=1e-4)


def test_surfels_find_the_skin_from_a_millimetre_off_whatever_the_exposure(stage, model):
    face, front, fit = stage
    surfels, misses = fit(
        face + vertex_normals(face, model.triangles), lambda p: [p[0] // 2 + 30, p[1], p[2]]
    )
    assert surfels.accepted[front].mean() > 0.85
    assert np.median(misses[front & surfels.accepted]) < 0.1


def test_surfels_slide_back_to_their_own_skin(stage):
    face, front, fit = stage
    bank = fit()[0].solution.appearance[:, None].copy()
    surfels, misses = fit(face + np.float32([0.6, -0.5, 0]), bank=bank)
    assert surfels.followed[front].mean() > 0.9
    assert np.median(misses[front & surfels.followed]) < 0.1


@pytest.mark.parametrize(
    ("spoil", "verdict"),
    [
        (lambda p: [0 * picture + 255 for picture in p], Verdict.FLAT),
        (lambda p: [None, p[1], None], Verdict.HIDDEN),
        (
            lambda p: list(np.random.default_rng(0).integers(0, 255, np.shape(p), np.uint8)),
            Verdict.VIEWS_DISAGREE,
        ),
    ],
)
def test_a_rejected_surfel_says_why_and_has_no_confidence(stage, spoil, verdict):
    _, front, fit = stage
    surfels, _ = fit(spoil=spoil)
    assert (surfels.verdict[front] == verdict).mean() > 0.8
    assert not surfels.confidence[~surfels.accepted].any()
