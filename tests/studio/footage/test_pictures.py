import struct

import cv2
import numpy as np
import pytest

from calibration import MienError
from tests.studio.footage.clips import first_image, picture, read, write_image, write_video

ORANGE = np.full((48, 64, 3), (230, 120, 20), np.uint8)
ORANGE_GREY = 141
RAMP = np.tile(np.arange(256, dtype=np.uint8), (16, 1))
CORNER = np.pad(np.full((16, 32), 255, np.uint8), ((0, 32), (0, 32)))  # no turn leaves it alike


@pytest.mark.parametrize(
    ("name", "stored"),
    [
        ("a.png", RAMP),
        ("a.png", RAMP * np.uint16(257)),
        ("a.tif", RAMP * np.uint16(257)),
        ("a.png", (RAMP / 255 * 4095).round().astype(np.uint16)),
        ("a.tif", RAMP / np.float32(255)),
        ("a.tif", np.dstack([RAMP] * 3) / np.float32(255)),
    ],
    ids=["8-bit", "16-bit", "16-bit TIFF", "12-bit", "float", "float RGB"],
)
def test_grey_of_any_depth_spans_0_to_255(tmp_path, name, stored):
    write_image(tmp_path / name, stored)
    np.testing.assert_array_equal(first_image(tmp_path), RAMP, strict=True)
    np.testing.assert_array_equal(first_image(tmp_path, True), np.dstack([RAMP] * 3), strict=True)


@pytest.mark.parametrize("name", ["a.png", "a.tif"])
@pytest.mark.parametrize("scale", [np.uint8(1), np.uint16(257)])
def test_colour_comes_as_rgb_without_alpha(tmp_path, name, scale):
    write_image(tmp_path / name, cv2.cvtColor(ORANGE, cv2.COLOR_RGB2BGRA) * scale)
    np.testing.assert_array_equal(first_image(tmp_path, colour=True), ORANGE, strict=True)
    np.testing.assert_allclose(first_image(tmp_path), ORANGE_GREY, atol=1)


def test_signed_pixels_are_refused_since_their_white_is_unknown(tmp_path):
    write_image(tmp_path / "a.tif", RAMP.astype(np.int16))
    with pytest.raises(MienError, match=r"a\.tif holds int16 values"):
        first_image(tmp_path)


def test_a_16_bit_take_that_begins_dark_is_not_taken_for_12_bits(tmp_path):
    write_image(tmp_path / "a/0.png", np.full((8, 8), 2570, np.uint16))
    write_image(tmp_path / "a/1.png", np.full((8, 8), 60000, np.uint16))
    assert first_image(tmp_path).max() == 10


@pytest.mark.parametrize(("name", "codec"), [("a.mp4", "libx264"), ("a.avi", "mjpeg")])
def test_video_has_the_levels_and_colours_of_images(tmp_path, name, codec):
    grey = write_video(tmp_path / "grey" / name, [0], image=RAMP, codec=codec)
    np.testing.assert_allclose(first_image(grey).astype(int), RAMP, atol=3)
    colour = write_video(tmp_path / "colour" / name, [0], image=ORANGE, codec=codec)
    np.testing.assert_allclose(first_image(colour, colour=True).astype(int), ORANGE, atol=4)


@pytest.mark.parametrize("mirrored", [False, True])
@pytest.mark.parametrize("quarters", range(4))
def test_a_video_is_turned_as_its_metadata_asks(tmp_path, quarters, mirrored):
    write_video(tmp_path / "a.mp4", [0], image=CORNER, turn=(90 * quarters, mirrored))
    expected = np.rot90(CORNER, quarters)[:, :: -1 if mirrored else 1]
    np.testing.assert_array_equal(first_image(tmp_path) > 127, expected > 127)


@pytest.mark.parametrize(("order", "mark"), [("<", b"II"), (">", b"MM")])
@pytest.mark.parametrize("orientation", range(1, 9))
def test_a_photograph_is_turned_as_opencv_reads_its_exif(tmp_path, orientation, order, mark):
    exif = b"Exif\0\0" + mark
    exif += struct.pack(f"{order}HIHHHIHHI", 42, 8, 1, 0x0112, 3, 1, orientation, 0, 0)
    plain = cv2.imencode(".jpg", CORNER)[1].tobytes()
    data = plain[:2] + struct.pack(">HH", 0xFFE1, len(exif) + 2) + exif + plain[2:]
    (tmp_path / "a.jpg").write_bytes(data)
    expected = cv2.imdecode(np.frombuffer(data, np.uint8), cv2.IMREAD_GRAYSCALE)
    np.testing.assert_array_equal(first_image(tmp_path), expected)


def test_cameras_may_differ_in_size(tmp_path):
    write_image(tmp_path / "a/0.png", picture(7, (128, 32)))
    write_video(tmp_path / "b.mp4", [0], image=picture(9, (72, 50)))
    assert read(tmp_path)[0] == {"a": [7], "b": [9]}
