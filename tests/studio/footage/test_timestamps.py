"""Recordings of cameras that run free, whose timestamps say when each picture was taken."""

import av
import numpy as np
import pytest

from studio.footage import open_footage
from studio.footage.alignment import Alignment
from studio.footage.manifest import RecordedCamera, Recording, TakeInfo, write_info
from studio.footage.timestamps import TIMES_FILE, read_lags
from tests.sliding import SIZE, apart, slid

RATE, FRAMES, LAG, SPEED = 30, 12, 0.4, 4  # the last two in frames, and in pixels a frame


def write_times(folder, lags):
    rows = [
        f"{i},{i / RATE},{'' if np.isnan(lag) else (i + lag) / RATE}" for i, lag in enumerate(lags)
    ]
    (folder / TIMES_FILE).write_text("\n".join(["frame,time of a,time of b", *rows]))


def write_frames(path, pictures):
    with av.open(path, "w") as container:
        stream = container.add_stream("ffv1", RATE)
        stream.width, stream.height, stream.pix_fmt = *SIZE, "gray"
        for picture in pictures:
            container.mux(stream.encode(av.VideoFrame.from_ndarray(picture, "gray")))
        container.mux(stream.encode())


def test_lags_are_steadied_against_jitter_a_stall_and_a_gap(tmp_path):
    lags = np.random.default_rng(0).normal(LAG, 0.05, 40)
    lags[[0, 10]], lags[20:22] = 1.2, np.nan
    write_times(tmp_path, lags)
    np.testing.assert_allclose(
        RATE * read_lags(tmp_path, 2, RATE), [[0] * 40, [LAG] * 40], atol=0.07
    )


@pytest.mark.parametrize(
    "text",
    [
        "",
        "frame,a,b\n",
        "frame,a\n0,0.01",
        "frame,a,b\n0,0,0.01\n1,0.0",
        "f,a,b\n0,x,y",
        "f,a,b\n0,0,99",
    ],
    ids=["empty", "no rows", "too few cameras", "cut short", "words", "another clock"],
)
def test_timestamps_that_make_no_sense_are_ignored(tmp_path, text):
    (tmp_path / TIMES_FILE).write_text(text)
    lags = read_lags(tmp_path, 2, RATE)
    assert (len(lags), lags.any()) == (2, False)


@pytest.mark.parametrize(("sync", "left"), [("free", 0), ("line", LAG)])
def test_pictures_are_moved_to_one_instant_unless_a_trigger_held_them(tmp_path, sync, left):
    for name, lag in {"a": 0, "b": LAG}.items():
        write_frames(tmp_path / f"{name}.mkv", [slid(SPEED * (i - 5 + lag)) for i in range(FRAMES)])
    cameras = tuple(RecordedCamera(name, name, SIZE) for name in "ab")
    write_info(tmp_path, TakeInfo(recording=Recording(RATE, sync, "lossless", cameras, FRAMES)))
    write_times(tmp_path, [LAG] * FRAMES)
    with open_footage(tmp_path) as footage:
        a, b = footage.aligned([Alignment("a"), Alignment("b")]).frame(5).images
    np.testing.assert_array_equal(a, slid(0))
    assert apart(b, slid(SPEED * left)) < 0.15 * apart(slid(0), slid(SPEED * LAG))
