import struct
import time
from fractions import Fraction

import av
import pytest

from studio import import_take
from studio.footage import open_footage
from studio.footage.alignment import Alignment
from studio.footage.timecode import Timecode
from studio.footage.tracks import timecode_of
from tests.studio.footage.clips import film

NTSC = Fraction(30000, 1001)


def label_of(take, frame=0, **choices):
    with open_footage(take, **choices) as footage:
        return timecode_of(footage).label(frame)


@pytest.mark.parametrize(
    ("label", "rate", "following"),
    [
        ("10:20:30:24", 25, "10:20:31:00"),
        ("00:00:59:23", 24000 / 1001, "00:01:00:00"),
        ("00:00:59:29", 30000 / 1001, "00:01:00:00"),
        ("00:00:59;29", 30000 / 1001, "00:01:00;02"),
        ("07:09:59;29", 30000 / 1001, "07:10:00;00"),
        ("00:10:59;59", 60000 / 1001, "00:11:00;04"),
        ("23:59:59;29", 30000 / 1001, "00:00:00;00"),
        ("23:59:59:49", 50, "00:00:00:00"),
        ("01:00:00:99", 120, "01:00:00:100"),
        ("01:00:00:12", 12.5, "01:00:01:00"),
    ],
)
def test_labels_follow_each_other(label, rate, following):
    timecode = Timecode.parse(label, rate)
    assert (timecode.label(0), timecode.label(1)) == (label, following)
    assert timecode.seconds(1) - timecode.seconds(0) == pytest.approx(1 / rate)


def test_only_drop_frame_keeps_up_with_the_clock():
    assert Timecode.parse("10:00:00;00", float(NTSC)).seconds(0) == pytest.approx(36000, abs=0.04)
    assert Timecode.parse("10:00:00:00", float(NTSC)).seconds(0) == pytest.approx(36036)


def test_a_rounded_rate_moves_neither_label_nor_time():
    exact = Timecode.parse("20:00:00;00", float(NTSC))
    rounded = exact.converted(29.97)
    assert (rounded.label(0), rounded.seconds(0)) == (exact.label(0), exact.seconds(0))
    assert Timecode.parse("20:00:00:00", 29.99).seconds(0) == 72000


@pytest.mark.parametrize("text", ["", "10:20:30", "10:61:00:00", "10:20:30:25", "-1:00:00:00"])
def test_what_is_no_label_is_not_taken_for_one(text):
    assert Timecode.parse(text, 25.0) is None


@pytest.mark.parametrize(("rate", "end"), [(25, ":13"), (24000 / 1001, ":12"), (60000 / 1001, ";")])
def test_the_time_of_day_is_local(monkeypatch, rate, end):
    moment = time.mktime((2026, 7, 1, 13, 14, 17, 0, 0, -1)) + 0.52
    monkeypatch.setattr(time, "time", lambda: moment)
    assert Timecode.of_day(rate, seconds_ago=2).label(0).startswith(f"13:14:15{end}")


@pytest.mark.parametrize(
    ("name", "rate", "label"),
    [
        ("a.mov", 25, "10:20:30:00"),
        ("a.mp4", NTSC, "10:21:00;02"),
        ("a.mov", NTSC, "10:21:00:01"),
        ("a.mov", 2 * NTSC, "19:59:59;59"),
        ("a.mp4", Fraction(24000, 1001), "01:00:00:23"),
        ("a.mxf", 50, "10:20:30:41"),
        ("a.mkv", 25, "10:20:30:07"),
    ],
)
def test_a_videos_timecode_is_read(tmp_path, name, rate, label):
    assert label_of(film(tmp_path / name, rate, timecode=label)) == label


def test_footage_without_one_starts_at_zero_even_if_frames_are_skipped(tmp_path):
    assert label_of(film(tmp_path / "a.mp4"), 26, offsets={"a": 3}) == "00:00:01:01"


def test_a_track_that_counts_pairs_of_frames_is_converted(tmp_path):
    path = film(tmp_path / "a.mov", 50, timecode="10:20:30:40")
    data = bytearray(path.read_bytes())
    at = data.rindex(b"tmcd", 0, data.rindex(b"stts")) + 20
    timescale, duration = struct.unpack_from(">II", data, at)
    struct.pack_into(">IIB", data, at, timescale, 2 * duration, 25)
    count = (10 * 3600 + 20 * 60 + 30) * 50 + 40
    path.write_bytes(data.replace(count.to_bytes(4), (count // 2).to_bytes(4)))
    with av.open(path) as container:
        assert container.streams.video[0].metadata["timecode"] == "10:20:30:20"
    assert label_of(path) == "10:20:30:40"


def test_a_movie_that_an_edit_list_trims_begins_later(tmp_path):
    path = film(tmp_path / "a.mov", timecode="10:20:30:00")
    data = bytearray(path.read_bytes())
    for at in (data.index(b"elst") + 12, data.rindex(b"elst") + 12):
        milliseconds, start = struct.unpack_from(">II", data, at)
        struct.pack_into(">II", data, at, milliseconds - 400, start + 10 * 512)
    path.write_bytes(data)
    assert label_of(path) == "10:20:30:10"


@pytest.mark.parametrize("copy", [False, True])
def test_it_survives_import_with_offsets_whichever_cameras_are_used(tmp_path, copy):
    film(tmp_path / "footage/a.mov")
    film(tmp_path / "footage/b.mov", 50, timecode="10:20:30:00")
    import_take(tmp_path / "footage", tmp_path / "take", copy=copy, offsets={"a": 1, "b": 8})
    for cameras in (None, ["a"]):
        assert label_of(tmp_path / "take", cameras=cameras) == "10:20:30:04"
    assert label_of(tmp_path / "take", cameras=["b"]) == "10:20:30:08"


def test_it_follows_its_cameras_file_and_delay(tmp_path):
    film(tmp_path / "a.mov")
    film(tmp_path / "b.mov", timecode="10:20:30:00")
    with open_footage(tmp_path) as footage:
        swapped = footage.aligned([Alignment("b", delay=2.2), Alignment("a")])
        assert timecode_of(swapped).label(0) == "10:20:29:23"


def test_the_halves_of_a_stereo_video_have_its_timecode(tmp_path):
    import_take(
        film(tmp_path / "a.mov", timecode="10:20:30:00"), tmp_path / "take", side_by_side=True
    )
    assert label_of(tmp_path / "take", cameras=["right"]) == "10:20:30:00"
