"""The quick ways give what the plain ones do."""

from dataclasses import replace

import cv2
import numpy as np
import pytest
from numba import typeof

from calibration.camera import Camera
from recon.mesh.geometry import unit
from recon.resampling import resample
from recon.signatures import decode, encode, listed_kernels
from recon.small_systems import meet_rays
from recon.surfels.solver import Solution
from recon.tracking.preparing import choose_cameras
from studio.simulator.rig import virtual_rig


@pytest.mark.parametrize("focal", [420.0, 190.0])
def test_a_close_up_is_what_opencv_undistorts(focal):
    noise = np.random.default_rng(0).uniform(0, 255, (40, 50, 3))
    image = cv2.resize(noise, (640, 480), interpolation=cv2.INTER_CUBIC).clip(0, 255).astype("u1")
    matrix = np.array([[400, 0, 322.5], [0, 401, 236.0], [0, 0, 1]])
    camera = Camera("wide", (640, 480), matrix, np.array([-0.25, 0.07, 1e-3, -1e-3, 0]))
    ideal = np.array([[focal, 0, -20.0], [0, focal, 60.0], [0, 0, 1]])
    window = replace(camera, size=(100, 84), matrix=ideal, distortion=np.zeros(5))
    grey, colour = np.zeros((84, 100), "f4"), np.zeros((84, 100, 3), "u1")
    filmed = resample(image, camera, window, grey, colour)
    maps = cv2.initUndistortRectifyMap(
        matrix, camera.distortion, None, ideal, (100, 84), cv2.CV_32F
    )
    wanted = cv2.remap(image, *maps, cv2.INTER_LINEAR).astype(float)
    assert np.abs(colour - wanted).mean() < (0.5 if focal > 400 else 1.5)
    assert np.corrcoef(grey.ravel(), (wanted @ [0.299, 0.587, 0.114]).ravel())[0, 1] > 0.997
    assert filmed.tolist() == [0, 0, 99, 83]


def test_the_part_of_a_close_up_beyond_the_sensor_is_not_filmed():
    camera = Camera("plain", (64, 48), np.array([[100.0, 0, 32], [0, 100, 24], [0, 0, 1]]))
    grey, colour = np.zeros((40, 40), "f4"), np.zeros((40, 40, 3), "u1")
    filmed = resample(
        np.full((48, 64), 90, "u1"), camera, camera.cropped(-10, 20, 40, 40), grey, colour
    )
    assert filmed.tolist() == [11, 0, 39, 25]
    assert (colour == 90).all()


def test_rays_meet_where_least_squares_puts_them():
    random = np.random.default_rng(1)
    rays, offsets = unit(random.normal(size=(3, 5, 3))), random.normal(size=(3, 5, 3))
    weights = random.uniform(size=(3, 5)) * [[1], [0], [1]]
    across = (np.eye(3) - rays[..., None] * rays[..., None, :]) * weights[..., None, None]
    wanted = np.linalg.solve(across.sum(0) + 0.01 * np.eye(3), (across @ offsets[..., None]).sum(0))
    shifts, information = meet_rays(rays, weights, offsets, 0.01)
    np.testing.assert_allclose(shifts, wanted[..., 0], atol=1e-4)
    np.testing.assert_allclose(information, across.sum(0), atol=1e-9)


def test_of_a_large_rig_cameras_are_chosen_from_both_sides(model):
    left, middle, right = sorted(virtual_rig(3).cameras, key=lambda one: one.centre[0])
    chosen = choose_cameras(model, [left] * 6 + [middle, right], 3)
    assert len(chosen) == 3
    assert 7 in chosen
    assert chosen & set(range(6))


def test_a_signature_survives_being_listed():
    fixed = np.zeros((2, 3), "u4")
    fixed.flags.writeable = False
    named = Solution(*[np.zeros(2, "f4")] * (len(Solution._fields) - 1), 0.5)
    kind = typeof((fixed, (1, True), np.zeros((4, 4))[::2], named))
    assert decode(encode(kind)) == kind


def test_every_listed_kernel_exists_and_takes_what_is_listed():
    """If not, run `python -m scripts.list_kernels`."""
    listed = listed_kernels()
    for kernel in listed:
        kernel.compile()
        assert kernel.is_compiled, kernel.name
    assert {user for kernel in listed for user in kernel.users} >= {"surfel", "sceneflow", "mono"}
