from fractions import Fraction

import numpy as np
import pytest

from calibration import MienError
from studio.footage import open_footage
from tests.studio.footage.clips import numbers_in, read, write_images, write_video


def test_clips_of_different_lengths_are_trimmed_and_the_trim_reported(tmp_path):
    write_video(tmp_path / "a.mp4", range(12))
    write_video(tmp_path / "b.mp4", range(9))
    numbers, notes = read(tmp_path)
    assert numbers == {"a": [*range(9)], "b": [*range(9)]}
    assert "a is trimmed to the 9 frames" in notes
    assert "0 left out at its start and 3 at its end" in notes
    assert "b is trimmed" not in notes


@pytest.mark.parametrize("suffix", ["mp4", "mkv"])
def test_a_take_begins_when_its_last_camera_does(tmp_path, suffix):
    write_video(tmp_path / f"a.{suffix}", range(12))
    write_video(tmp_path / f"b.{suffix}", range(4, 12))
    numbers, notes = read(tmp_path)
    assert numbers == {"a": [*range(4, 12)], "b": [*range(4, 12)]}
    assert "4 left out at its start" in notes


def test_videos_on_unrelated_clocks_count_from_their_first_frames(tmp_path):
    write_video(tmp_path / "a.mkv", range(6))
    write_video(tmp_path / "b.mkv", range(100, 106))
    numbers, notes = read(tmp_path)
    assert numbers == {"a": [*range(6)], "b": [*range(100, 106)]}
    assert "clocks do not overlap" in notes


def test_an_offset_skips_frames_of_its_camera_alone(tmp_path):
    write_video(tmp_path / "a.mp4", range(10))
    write_images(tmp_path / "b", range(10))
    numbers, _ = read(tmp_path, offsets={"a": 3, "b": 1})
    assert numbers == {"a": [*range(3, 10)], "b": [*range(1, 8)]}


@pytest.mark.parametrize(
    ("offsets", "advice"),
    [({"a": -1}, "from 0 to 4"), ({"a": 5}, "from 0 to 4"), ({"z": 1}, "Choose from a")],
)
def test_an_impossible_offset_is_refused_with_the_choices(tmp_path, offsets, advice):
    write_images(tmp_path / "a", range(5))
    with pytest.raises(MienError, match=advice):
        open_footage(tmp_path, offsets=offsets)


def test_30_and_29_97_frames_a_second_do_not_drift_apart(tmp_path):
    for name, rate in {"a": 30, "b": Fraction(30000, 1001)}.items():
        numbers = [frame % 256 for frame in range(620)]
        write_video(tmp_path / f"{name}.mp4", numbers, rate=rate, times=np.arange(620) / rate)
    with open_footage(tmp_path) as footage:
        assert footage.frame_rate == pytest.approx(29.97, abs=1e-3)
        assert "Frame rates differ" in footage.notes[0]
        numbers = numbers_in(footage)
    ahead = np.subtract(numbers["a"], numbers["b"]) % 256
    assert set(ahead[:450]) == {0}
    assert set(ahead[550:]) == {1}


def test_a_camera_at_twice_the_rate_gives_every_other_frame(tmp_path):
    write_video(tmp_path / "a.mp4", range(20), rate=60)
    write_video(tmp_path / "b.mp4", range(10))
    assert read(tmp_path)[0] == {"a": [*range(0, 20, 2)], "b": [*range(10)]}


@pytest.mark.parametrize("suffix", ["mp4", "mkv"])
def test_a_variable_rate_is_matched_by_presentation_time(tmp_path, suffix):
    shown = [*range(30), *range(30, 50, 2), *range(50, 60)]
    jitter = np.random.default_rng(0).uniform(-0.1, 0.1, len(shown))
    jitter[0] = 0
    write_video(tmp_path / f"a.{suffix}", shown, times=(shown + jitter) / 30)
    write_video(tmp_path / f"b.{suffix}", range(60))
    numbers, _ = read(tmp_path)
    assert numbers["b"] == [*range(60)]
    assert numbers["a"] == [number if number in shown else None for number in range(60)]


@pytest.mark.parametrize(
    ("name", "codec"),
    [("a.mp4", "libx264"), ("a.mkv", "ffv1"), ("a.ts", "libx264"), ("a.avi", "mjpeg")],
)
def test_frames_dropped_from_a_video_never_shift_later_ones(tmp_path, name, codec):
    kept = [number for number in range(20) if number not in (1, 7, 8)]
    write_video(tmp_path / name, kept, codec=codec)
    write_video(tmp_path / "b.mp4", range(20))
    assert read(tmp_path)[0]["a"] == [number if number in kept else None for number in range(20)]


def test_a_lost_image_never_shifts_later_ones(tmp_path):
    write_images(tmp_path / "a", [0, 1, 2, 3, 4])
    write_images(tmp_path / "b", [1, 2, 4])
    numbers, notes = read(tmp_path)
    assert numbers == {"a": [0, 1, 2, 3, 4], "b": [None, 1, 2, None, 4]}
    assert "b lacks 2 of its images, first number 0" in notes


@pytest.mark.parametrize("cameras", [["a"], ["a", "b"]])
@pytest.mark.parametrize("step", [1, 3])
def test_an_image_that_every_camera_lost_is_still_a_gap(tmp_path, cameras, step):
    expected = [0, step, None, 3 * step, 4 * step]
    for name in cameras:
        write_images(tmp_path / name, [number for number in expected if number is not None])
    numbers, notes = read(tmp_path)
    assert numbers == dict.fromkeys(cameras, expected)
    assert f"first number {2 * step}" in notes


def test_a_lost_image_does_not_shift_its_camera_against_a_video(tmp_path):
    write_video(tmp_path / "a.mp4", range(5))
    write_images(tmp_path / "b", [0, 1, 3, 4])
    assert read(tmp_path)[0] == {"a": [0, 1, 2, 3, 4], "b": [0, 1, None, 3, 4]}


@pytest.mark.parametrize("kept", [[0, 10, 20, 30], [3, 4, 90, 200], [0, 33, 67, 100]])
def test_a_selection_of_images_has_no_gaps(tmp_path, kept):
    for name in "ab":
        write_images(tmp_path / name, kept)
    assert read(tmp_path) == ({"a": kept, "b": kept}, "")


def test_cameras_with_counters_of_their_own_are_matched_in_order(tmp_path):
    write_images(tmp_path / "a", [1, 2, 3])
    write_images(tmp_path / "b", [51, 52, 53])
    numbers, notes = read(tmp_path)
    assert numbers == {"a": [1, 2, 3], "b": [51, 52, 53]}
    assert "matched in order" in notes


def test_a_lost_image_does_not_shift_a_camera_with_a_counter_of_its_own(tmp_path):
    write_images(tmp_path / "a", [1, 2, 3, 4, 5])
    write_images(tmp_path / "b", [51, 52, 54, 55])
    assert read(tmp_path)[0] == {"a": [1, 2, 3, 4, 5], "b": [51, 52, None, 54, 55]}
