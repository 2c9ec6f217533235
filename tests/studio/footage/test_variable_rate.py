"""A video that is used alone, and whose frame rate varies."""

import pytest

from studio.footage import open_footage
from tests.studio.footage.clips import number_of, read, write_video


@pytest.mark.parametrize("suffix", ["mp4", "mkv"])
def test_where_the_rate_falls_the_nearest_picture_is_shown(tmp_path, suffix):
    shown = [*range(30), *range(30, 51, 3), *range(51, 60)]
    nearest = [min(shown, key=lambda number: abs(number - frame)) for frame in range(60)]
    video = write_video(tmp_path / f"a.{suffix}", shown)
    assert read(video)[0]["a"] == nearest
    with open_footage(video) as footage:
        for frame in (49, 31, 32, 0, 40, 41, 34):
            assert number_of(footage.frame(frame).images[0]) == nearest[frame]


def test_seconds_without_a_picture_are_still_a_gap(tmp_path):
    shown = [*range(30), *range(90, 100)]
    numbers = read(write_video(tmp_path / "a.mp4", shown))[0]["a"]
    assert numbers == [number if number in shown else None for number in range(100)]
