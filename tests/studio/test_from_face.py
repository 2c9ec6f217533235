"""Calibrating with no board, from the virtual actor's face."""

import shutil

import cv2
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import studio
from calibration import MienError, read_rig
from recon.landmarks import layout
from studio.simulator.actor import VirtualActor
from tests.takes import TIMES, write_take

pytestmark = pytest.mark.usefixtures("tracking_only")


def uncalibrated(folder, rig, instants):
    (write_take(folder, rig, instants) / "rig.toml").unlink()
    return folder


@pytest.fixture(scope="module")
def take(performance, tmp_path_factory):
    folder = tmp_path_factory.mktemp("no board") / "take"
    return uncalibrated(folder, performance.rig, map(performance.film, TIMES[::8]))


def degrees_between(cameras):
    first, *others = (Rotation.from_matrix(camera.rotation) for camera in cameras)
    return np.degrees([(one * first.inv()).magnitude() for one in others])


def test_a_face_gives_the_cameras_their_angles_their_scale_and_an_upright_world(
    mien, take, performance, model, tmp_path
):
    marks = model.landmarks.on(performance.face(0))
    eyes = np.linalg.norm(marks[layout.RIGHT_EYE].mean(0) - marks[layout.LEFT_EYE].mean(0))
    out = tmp_path / "rig.toml"
    status, text, _ = mien("calibrate", take, "--face", "--eye-distance", eyes, "--out", out)
    assert (status, "scale comes from the eye distance" in text) == (0, True)
    rig = read_rig(out)
    np.testing.assert_allclose(degrees_between(rig), degrees_between(performance.rig), atol=1.5)
    for found, true in zip(rig, performance.rig, strict=True):
        widths = [np.ptp(camera.project(marks)[:, 0]) for camera in (found, true)]
        assert widths[0] == pytest.approx(widths[1], rel=0.04)
        assert found.rotation[1, 1] < -0.95
    assert "the actor's face" in mien("rig", "show", out)[1]


def test_given_lenses_are_kept_and_a_mirrored_camera_is_named(take, acted_take, tmp_path):
    flipped = shutil.copytree(take, tmp_path / "take")
    for path in (flipped / "cam2").iterdir():
        cv2.imwrite(str(path), cv2.flip(cv2.imread(str(path)), 1))
    found = studio.calibrate_from_face(flipped, intrinsics=acted_take / "rig.toml")
    true = read_rig(acted_take / "rig.toml")
    np.testing.assert_allclose([c.matrix for c in found.rig], [c.matrix for c in true])
    np.testing.assert_allclose(degrees_between(found.rig), degrees_between(true), atol=1)
    assert "cam2 is mirrored" in str(found.report)
    assert "average face" in str(found.report)


def test_footage_of_different_people_is_refused_as_that(performance, tmp_path):
    stranger = VirtualActor(performance.rig, seed=2).film(0)[2]
    take = uncalibrated(tmp_path / "take", performance.rig, [[*performance.film(0)[:2], stranger]])
    with pytest.raises(MienError, match=r"different people.*cam2 and the others"):
        studio.calibrate_from_face(take, tmp_path / "rig.toml")
    assert not (tmp_path / "rig.toml").exists()


def test_a_take_without_a_rig_suggests_the_face(take, tmp_path):
    with pytest.raises(MienError, match=r"mien calibrate '.*no board.*' --face"):
        studio.reconstruct(take, tmp_path / "result")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ([], "either --board"),
        (["--face", "--board", "checker:9x6:10"], "either --board"),
        (["--board", "checker:9x6:10", "--eye-distance", "60"], "goes with --face"),
        (["--face", "--eye-distance", "6.3"], "millimetres between the pupils"),
        (["--face", "--eye-distance", "nan"], "millimetres between the pupils"),
        (["--face", "--cameras", "cam1"], "has one camera"),
    ],
)
def test_a_wrong_request_names_its_fault(mien, take, tmp_path, options, cause):
    status, _, err = mien("calibrate", take, "--out", tmp_path / "rig.toml", *options)
    assert (status > 0, cause in err) == (True, True)
