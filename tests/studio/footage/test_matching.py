import numpy as np
import pytest

from calibration import Camera, MienError, Rig, write_rig
from studio.footage import open_take
from tests.studio.footage.clips import SIZE, picture, write_image, write_video

POINTS = np.array([[60.0, -40, 400], [-90, 70, 500], [20, 80, 450]])


def calibrate(take, names="a"):
    matrix = np.array([[80, 0, 33.0], [0, 84, 21.0], [0, 0, 1]])
    lens = np.array([-0.2, 0.05, 0.01, -0.02, 0])
    rig = Rig(tuple(Camera(name, SIZE, matrix, lens) for name in names))
    write_rig(rig, take / "rig.toml")
    return rig


def photograph(take, names="a", size=SIZE):
    for name in names:
        write_image(take / f"{name}.png", picture(0, size))


def test_footage_without_a_rig_opens_uncalibrated(tmp_path):
    photograph(tmp_path)
    assert open_take(tmp_path).rig is None


def test_the_rig_follows_the_order_of_the_footage(tmp_path):
    photograph(tmp_path, "ab")
    calibrate(tmp_path, "ba")
    take = open_take(tmp_path)
    assert take.rig.names == take.footage.names == ("a", "b")
    assert take.notes == ()


def test_a_missing_camera_is_named_and_can_be_left_out(tmp_path):
    photograph(tmp_path, "ac")
    calibrate(tmp_path, "abc")
    with pytest.raises(MienError, match=r"no footage of b.*--cameras a,c"):
        open_take(tmp_path)
    assert open_take(tmp_path, cameras=["a", "c"]).rig.names == ("a", "c")


def test_a_rig_of_other_cameras_is_refused_with_both_lists(tmp_path):
    photograph(tmp_path / "take", "ab")
    calibrate(tmp_path, "xy")
    with pytest.raises(MienError, match=r"footage of a, b, which is not in the rig.*has x, y"):
        open_take(tmp_path / "take", tmp_path / "rig.toml")


@pytest.mark.parametrize("size", [(32, 24), (128, 96), (42, 32)])
def test_the_calibration_is_scaled_with_the_footage(tmp_path, size):
    photograph(tmp_path, size=size)
    before = calibrate(tmp_path)["a"].project(POINTS)
    take = open_take(tmp_path)
    assert take.rig["a"].size == size
    np.testing.assert_allclose((take.rig["a"].project(POINTS) + 0.5) / size, (before + 0.5) / SIZE)
    assert "scaled to match" in take.notes[0]


@pytest.mark.parametrize("scale", [1, 2])
@pytest.mark.parametrize("degrees", [90, -90])
def test_a_turned_calibration_sees_points_where_the_turned_video_does(tmp_path, degrees, scale):
    stored = calibrate(tmp_path)["a"].resized((SIZE[0] * scale, SIZE[1] * scale))
    image = np.zeros(stored.size[::-1], np.uint8)
    image[5, 50] = 255
    write_video(tmp_path / "a.mp4", [0], image=image, turn=(degrees,))
    take = open_take(tmp_path)
    with take.footage as footage:
        spot = np.argwhere(footage.frame(0).images[0] > 127)[:, ::-1]
    point = 400 * stored.rays(np.array([[50, 5]]))
    np.testing.assert_allclose(take.rig["a"].project(point), spot, atol=1e-6)
    assert "turned to match" in take.notes[0]


def test_a_calibration_made_upright_is_not_turned_again(tmp_path):
    write_video(tmp_path / "a.mp4", [0], image=picture(0, SIZE[::-1]), turn=(90,))
    before = calibrate(tmp_path)["a"].project(POINTS)
    np.testing.assert_allclose(open_take(tmp_path).rig["a"].project(POINTS), before)


@pytest.mark.parametrize(
    ("size", "reason"), [((48, 64), "nothing says which way"), ((64, 36), "aspect ratio differs")]
)
def test_footage_that_the_rig_cannot_be_adapted_to_is_refused_with_why(tmp_path, size, reason):
    photograph(tmp_path, size=size)
    calibrate(tmp_path)
    with pytest.raises(MienError, match=f"a is {size[0]}×{size[1]} but .* 64×48.*{reason}"):
        open_take(tmp_path)
