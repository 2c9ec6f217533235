import cv2
import numpy as np
import pytest

from calibration import MienError
from recon.landmarks import layout
from recon.landmarks.search import find_landmarks
from recon.landmarks.triangulation import triangulate
from studio.simulator.rig import virtual_rig

RIG = virtual_rig(5)


@pytest.fixture
def marks(model):
    points = model.landmarks.on(model.mean)
    return points, np.array([camera.project(points) for camera in RIG])


def test_a_small_sideways_face_is_found_where_it_is(performance, model):
    picture = np.full((1400, 1900), 40, np.uint8)
    picture[700:1340, 200:680] = cv2.rotate(performance.film(0)[1], cv2.ROTATE_90_CLOCKWISE)
    x, y = performance.rig.cameras[1].project(model.landmarks.on(performance.face(0))).T
    misses = np.linalg.norm(
        find_landmarks(picture)[: layout.COUNT] - np.c_[200 + 479 - y, 700 + x], axis=1
    )
    assert np.median(misses[layout.FEATURES]) < 4


def test_an_empty_picture_has_no_face():
    assert find_landmarks(np.random.default_rng(0).integers(0, 255, (240, 320), np.uint8)) is None


def test_a_camera_that_found_the_wrong_face_is_outvoted(marks):
    points, pixels = marks
    pixels[3] += (0, 60)
    landmarks = triangulate(RIG.cameras, pixels, np.full_like(pixels, np.nan))
    assert landmarks.agreeing.tolist() == [True, True, True, False, True]
    np.testing.assert_allclose(landmarks.points, points, atol=0.01)


def test_the_operators_points_override_the_networks(marks):
    points, pixels = marks
    given, wanted = np.full_like(pixels, np.nan), points[4] + (0, 3, 0)
    given[:2, 4] = [camera.project(wanted) for camera in RIG.cameras[:2]]
    np.testing.assert_allclose(triangulate(RIG.cameras, pixels, given).points[4], wanted, atol=0.1)


def test_cameras_that_saw_no_face_are_named(marks):
    pixels = marks[1]
    pixels[1:] = np.nan
    with pytest.raises(MienError, match="No face was found in cam1, cam2, cam3, cam4"):
        triangulate(RIG.cameras, pixels, np.full_like(pixels, np.nan))
