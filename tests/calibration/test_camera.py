from dataclasses import replace

import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from calibration import Camera, MienError, Rig, rigid

TURN, SHIFT = np.array([0.2, -0.3, 0.1]), np.array([15.0, -20.0, 700.0])
CAMERA = Camera(
    "a",
    (640, 480),
    np.array([[900, 0, 325.0], [0, 880, 236.0], [0, 0, 1]]),
    np.array([-0.2, 0.08, 0.002, -0.003, 0.01]),
    rigid.compose(cv2.Rodrigues(TURN)[0], SHIFT),
)
POINTS = np.random.default_rng(0).uniform(-120, 120, (24, 3))
LIMITS = (0.3, 0.1, 0.01, 0.01, 0.05, 0.1, 0.05, 0.05)  # k1 k2 p1 p2 k3 k4 k5 k6 of real lenses
LENSES = [np.zeros(5), CAMERA.distortion, np.r_[CAMERA.distortion, 0.05, -0.02, 0.01]]


def opencv_pixels(camera, points):
    return cv2.projectPoints(points, TURN, SHIFT, camera.matrix, camera.distortion)[0][:, 0]


@pytest.mark.parametrize("lens", LENSES)
def test_projection_agrees_with_opencv(lens):
    camera = replace(CAMERA, distortion=lens)
    np.testing.assert_allclose(camera.project(POINTS), opencv_pixels(camera, POINTS), atol=1e-9)


@pytest.mark.parametrize("lens", LENSES)
def test_rays_lead_back_to_the_points_that_opencv_projected(lens):
    camera = replace(CAMERA, distortion=lens)
    toward = POINTS - camera.centre
    toward /= np.linalg.norm(toward, axis=1, keepdims=True)
    np.testing.assert_allclose(camera.rays(opencv_pixels(camera, POINTS)), toward, atol=1e-9)


@settings(max_examples=60, derandomize=True, database=None, deadline=None)
@given(
    lens=st.tuples(*(st.floats(-limit, limit) for limit in LIMITS)),
    pixel=st.tuples(st.floats(-0.5, 639.5), st.floats(-0.5, 479.5)),
    distance=st.floats(50, 5000),
)
def test_any_lens_projects_a_pixels_ray_onto_that_pixel(lens, pixel, distance):
    camera = replace(CAMERA, distortion=np.array(lens))
    point = camera.centre + distance * camera.rays(np.array([pixel]))
    np.testing.assert_allclose(camera.project(point), [pixel], atol=1e-6)
    np.testing.assert_allclose(opencv_pixels(camera, point), [pixel], atol=1e-6)


@pytest.mark.parametrize("shape", [(), (0,), (2, 4)])
def test_leading_axes_are_kept(shape):
    pixels = CAMERA.project(np.ones((*shape, 3)))
    assert pixels.shape == (*shape, 2)
    assert CAMERA.rays(pixels).shape == (*shape, 3)


def test_depth_is_measured_along_the_axis_and_is_negative_behind():
    local = np.array([[50.0, 20, 300], [0, 0, -40]])
    world = rigid.apply(rigid.invert(CAMERA.camera_from_world), local)
    np.testing.assert_allclose(CAMERA.depth(world), [300, -40])


def test_resizing_keeps_the_corners_of_the_picture_on_the_same_rays():
    small = CAMERA.resized((320, 120))
    assert small.size == (320, 120)
    np.testing.assert_allclose(
        small.rays(np.array([[0, 0], small.size]) - 0.5),
        CAMERA.rays(np.array([[0, 0], CAMERA.size]) - 0.5),
        atol=1e-9,
    )


def test_cropping_moves_pixels_by_the_corner_of_the_window():
    window = CAMERA.cropped(100, 40, 200, 150)
    assert window.size == (200, 150)
    np.testing.assert_allclose(window.project(POINTS), CAMERA.project(POINTS) - (100, 40))


def test_a_rig_selects_cameras_in_the_order_asked_for():
    rig = Rig(tuple(replace(CAMERA, name=name) for name in "abc"))
    assert list(rig.select(["c", "a"])) == [rig.cameras[2], rig.cameras[0]]


def test_an_unknown_camera_is_refused_with_the_choices():
    with pytest.raises(MienError, match=r"no camera 'z'\. Choose from a"):
        Rig((CAMERA,)).select(["z"])
