"""Bundle adjustment on loose points, from projections with a tenth of a pixel of noise."""

from dataclasses import replace

import numpy as np
import pytest

from calibration import Rig
from calibration.solving.bundle import FOCAL, SHIFT, TURN
from calibration.solving.structure import DELAY, UNKNOWNS, Tracks, adjust_structure
from studio.simulator.rig import STAGE_CENTRE, virtual_rig
from tests.calibration.sightings import bumped, volume_error

RIG, COUNT, NOISE = virtual_rig(4), 400, 0.1


def tracks_of(delays=(0, 0, 0, 0), seed=0):
    """Points that move about a millimetre in a frame; each camera misses a fifth of them."""
    random = np.random.default_rng(seed)
    points = STAGE_CENTRE + random.uniform(-70, 70, (COUNT, 3))
    speeds = random.normal(0, 1, (COUNT, 3))
    pixels = np.array([c.project(points + d * speeds) for c, d in zip(RIG, delays, strict=True)])
    motion = np.array([c.project(points + speeds) - c.project(points) for c in RIG])
    pixels += random.normal(0, NOISE, pixels.shape)
    pixels[random.random(pixels.shape[:2]) < 0.2] = np.nan
    whitening = np.tile(np.eye(2) / NOISE, (len(RIG), COUNT, 1, 1))
    return Tracks.joined([Tracks(pixels, whitening, motion, np.ones(COUNT))])


def loose_poses():
    sigmas = np.zeros((len(RIG), UNKNOWNS))
    sigmas[:, TURN], sigmas[:, SHIFT] = 0.001, 0.3
    return sigmas


@pytest.mark.parametrize("wild", [0, 0.05])
def test_a_bumped_camera_is_put_back_and_the_others_hold_the_world(wild):
    given, tracks, random = bumped(RIG, "cam2", 0.3), tracks_of(), np.random.default_rng(1)
    outliers = random.random(tracks.pixels.shape[:2]) < wild
    tracks.pixels[outliers] += random.normal(0, 10, (outliers.sum(), 2))
    found = adjust_structure(given.cameras, tracks, loose_poses())
    assert volume_error(Rig(found.cameras), RIG) < 0.03
    before, after = (
        np.linalg.norm(
            [
                a.project(STAGE_CENTRE) - b.project(STAGE_CENTRE)
                for a, b in zip(one, RIG, strict=True)
            ],
            axis=1,
        )
        for one in (given, found.cameras)
    )
    assert before.max() > 6
    assert after.max() < 0.1 * before.max()  # plain least squares would share out a quarter


def test_a_focal_length_is_recovered_within_its_stated_uncertainty_and_the_rest_is_held():
    zoomed = replace(RIG["cam1"], matrix=RIG["cam1"].matrix + np.diag([30, 30, 0]))
    sigmas = np.zeros((len(RIG), UNKNOWNS))
    sigmas[1, FOCAL] = 100
    found = adjust_structure([RIG["cam0"], zoomed, *RIG.cameras[2:]], tracks_of(), sigmas)
    assert abs(found.cameras[1].focal - RIG["cam1"].focal) < 3 * found.sigmas[1, FOCAL] < 1
    assert not found.changes[sigmas == 0].any()


def test_fractions_of_a_frame_of_delay_are_recovered_with_the_poses():
    delays, sigmas = [0, 0.4, -0.25, 0], loose_poses()
    sigmas[1:, DELAY] = 1
    found = adjust_structure(bumped(RIG, "cam3", 0.1).cameras, tracks_of(delays), sigmas)
    np.testing.assert_allclose(found.delays, delays, atol=0.02)
    assert np.nanmedian(found.residuals) < 1.2
