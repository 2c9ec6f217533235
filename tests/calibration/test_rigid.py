import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from calibration import rigid

POINTS = np.random.default_rng(0).normal(0, 50, (20, 3))
B_FROM_A = rigid.compose(Rotation.from_rotvec([0.4, -2.0, 1.1]).as_matrix(), np.array([5, -30, 70]))


def test_a_transform_turns_first_and_then_moves():
    quarter = Rotation.from_euler("z", 90, degrees=True).as_matrix()
    transform = rigid.compose(quarter, np.array([[10], [0], [0]]))
    np.testing.assert_allclose(rigid.apply(transform, np.array([1, 0, 2])), [10, 1, 2])


def test_the_inverse_undoes_a_transform():
    np.testing.assert_allclose(rigid.invert(B_FROM_A) @ B_FROM_A, np.eye(4), atol=1e-12)


@pytest.mark.parametrize("source", [POINTS, POINTS[:3], POINTS * [1, 1, 0]])
def test_alignment_recovers_a_known_motion_even_from_flat_points(source):
    found = rigid.align(source, rigid.apply(B_FROM_A, source))
    np.testing.assert_allclose(found, B_FROM_A, atol=1e-9)


def test_points_without_weight_do_not_pull_the_alignment():
    target = rigid.apply(B_FROM_A, POINTS)
    target[:5] += 100
    weights = np.r_[np.zeros(5), np.arange(1, 16)]
    np.testing.assert_allclose(rigid.align(POINTS, target, weights), B_FROM_A, atol=1e-9)


def test_alignment_never_mirrors():
    assert np.linalg.det(rigid.align(POINTS, POINTS * [-1, 1, 1])) == pytest.approx(1)
