"""The surfel solver's normal equations, against finite differences of the energy that it states."""

import numba
import numpy as np
import pytest

from recon.surfels import sampling, solver
from recon.surfels.patches import ACROSS, DOWN, SIDE, TEXELS

place, set_parallax, sample_views, average, linearise = (
    numba.njit(getattr(solver, name).py_func, error_model="numpy")  # to be called from Python
    for name in ("_place", "_set_parallax", "_sample_views", "_average", "_linearise")
)
CENTRES = np.float32([[-250, 40, 600], [30, -150, 620], [280, 60, 580]])
WEIGHTS = np.float32([0.3, 0.45, 0.25])
WAVES = np.array([[0.7, 0.2], [-0.25, 0.7], [0.55, -0.5]])  # radians a texel, which is a mm
STEPS = (0.05, 0.05, 0.1, 0.02, 0.02)


def pattern(x, y):
    return 128 + sum(30 * np.sin(a * x + b * y + k) for k, (a, b) in enumerate(WAVES))


def film(centre):
    """A camera that looks straight down on the plane z = 0, with 6 pixels to a millimetre."""
    x, y, z = centre
    focal = 6 * z
    projection = np.array([[focal, 0, -100 - 6 * x, 100 * z], [0, focal, -100 - 6 * y, 100 * z]])
    row, column = np.mgrid[:200, :200]
    return np.r_[projection, [[0, 0, -1, z]]], pattern((column - 100) / 6, (row - 100) / 6)


@pytest.fixture(scope="module")
def evaluate():
    """From the five unknowns to each view's patch, their mean, the reference and the equations."""
    projections, pictures = (np.float32(one) for one in zip(*map(film, CENTRES), strict=True))
    mask, corners = np.ones(TEXELS, "f4"), np.arange(TEXELS, dtype="u4")[None, :, None].repeat(3, 2)
    problem = solver.Problem(
        sampling.pack(pictures),
        projections,
        CENTRES,
        np.ones((3, TEXELS), "f4"),
        np.c_[ACROSS, DOWN, 0 * DOWN],
        corners,
        np.full(corners.shape, 1 / 3, "f4"),
        mask[None],
        np.zeros((1, 0, TEXELS), "f4"),
        0.0,
    )
    work, axes, reference = solver._workspace(3), np.zeros((3, 3), "f4"), pattern(ACROSS, DOWN)
    sampling.orthonormal_ramps(mask, work.ramps)
    sampling.difference_weights(mask, work.differences)
    sampling.normalise(reference := reference.astype("f4"), mask, work.ramps)
    sampling.differentiate(np.pad(reference, SIDE), work.differences, work.slopes[1])
    place(problem, 0, work, axes)
    set_parallax(CENTRES, work, WEIGHTS, axes)

    def at(unknowns):
        sample_views(problem, mask, work, WEIGHTS, axes, np.float32(unknowns))
        length = average(work, WEIGHTS)
        linearise(work, WEIGHTS, reference, length)
        mean = work.padded[SIDE:-SIDE]
        between_views = np.sqrt(WEIGHTS)[:, None] * (work.seen - mean)
        return between_views.ravel(), mean / length - reference, work.normal.copy()

    return at


def jacobian(residual, unknowns, columns):
    nudges = np.diag(STEPS)[columns]
    return np.array(
        [(residual(unknowns + d) - residual(unknowns - d)) / (2 * d.sum()) for d in nudges]
    )


@pytest.mark.parametrize(
    ("unknowns", "part", "columns", "matrix", "gradient"),
    [
        ((0.3, -0.2, 0, 0, 0), 1, [0, 1], slice(0, 3), slice(3, 5)),
        ((0, 0, 0.5, 0.03, -0.04), 0, [2, 3, 4], slice(5, 11), slice(11, 14)),
    ],
    ids=["slide", "depth and tilt"],
)
def test_the_normal_equations_give_the_step_that_finite_differences_do(
    evaluate, unknowns, part, columns, matrix, gradient
):
    rows = jacobian(lambda one: evaluate(one)[part], np.array(unknowns), columns)
    *residuals, normal = evaluate(unknowns)
    ours = np.zeros((len(columns),) * 2)
    ours[np.triu_indices(len(columns))] = normal[matrix]
    ours += np.triu(ours, 1).T
    np.testing.assert_allclose(normal[gradient], rows @ residuals[part], rtol=0.12)
    # The solver takes slopes from whole texels, and ignores how normalising changes.
    np.testing.assert_allclose(np.diag(ours), np.diag(rows @ rows.T), rtol=0.5)
    assert ours[0, 0] == pytest.approx(rows[0] @ rows[0], rel=0.2)
    step = np.linalg.solve(ours, normal[gradient])
    np.testing.assert_allclose(step, np.array(unknowns)[columns], rtol=0.3)
