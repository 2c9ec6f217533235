from dataclasses import replace

import numpy as np
import pytest

from recon.landmarks import layout
from recon.methods.mono.appearance import AppearanceModel
from recon.methods.mono.kalman import Kalman
from recon.methods.mono.keyframes import AlignedCrop, corrected
from recon.methods.mono.observation import LandmarkView
from recon.methods.mono.prior import WeightPrior


@pytest.fixture(scope="module")
def portrait_at(performance, model):
    def make(seconds):
        pixels = performance.rig["cam1"].project(model.landmarks.on(performance.face(seconds)))
        return AlignedCrop.of(performance.film(seconds)[1], pixels)

    return make


def test_the_pose_comes_back_from_one_distorted_view(performance, model):
    camera, points = performance.rig["cam0"], model.landmarks.on(model.mean)
    np.testing.assert_allclose(
        LandmarkView(camera, camera.project(points + 7)).pose(points)[:3],
        np.c_[np.eye(3), [7] * 3],
        atol=0.01,
    )


def test_the_kalman_filter_quietens_a_steady_motion_without_lagging():
    path = np.arange(200.0)[:, None] * [1, -2]
    steady = Kalman(0.1)
    errors = (
        np.array([steady(one) for one in path + np.random.default_rng(0).normal(size=path.shape)])
        - path
    )
    assert errors[20:].std() < 0.7
    assert np.abs(errors.mean(0)).max() < 0.2


def test_a_frame_at_rest_looks_more_like_the_reference_than_an_open_jaw_does(portrait_at):
    assert portrait_at(2.97).distance(portrait_at(0)) < 0.6 * portrait_at(0.95).distance(
        portrait_at(0)
    )


def test_flow_between_key_frames_takes_the_noise_out_of_the_landmarks(portrait_at):
    true, random = (
        [portrait_at(seconds) for seconds in np.linspace(0.1, 0.3, 6)],
        np.random.default_rng(0),
    )
    noisy = [
        true[0],
        *(replace(one, points=one.points + random.normal(0, 1, (468, 2))) for one in true[1:-1]),
        true[-1],
    ]
    assert np.median(np.linalg.norm(corrected(noisy, 1.0)[3] - true[3].points, axis=1)) < 0.5


def test_the_appearance_model_carries_a_correction_to_another_frame(portrait_at):
    corner, taught, other = layout.NAMED["mouth_left"], portrait_at(0), portrait_at(0.2)
    examples = [(taught, corner, taught.in_picture(taught.points[corner]))]
    slipped = replace(other, points=other.points + np.array([4, -3]))
    refined = AppearanceModel(examples, None).refine(slipped)
    assert np.linalg.norm(refined.points[corner] - other.points[corner]) < 1.5
    like_the_reference = AppearanceModel(examples, other).refine(slipped)
    np.testing.assert_array_equal(like_the_reference.points, slipped.points)


def test_the_prior_counts_a_rare_pose_like_a_common_one_and_the_halves_apart():
    frames = np.array([[0, 0]] * 500 + [[1, 1]] * 20) + np.random.default_rng(0).normal(
        0, 0.01, (520, 2)
    )
    prior = WeightPrior.of(["browInnerUp", "jawOpen"], frames)
    assert len(prior.modes) == 4
    np.testing.assert_allclose(prior(np.array([0.6, 0.4]))[0], [1, 0], atol=0.02)
