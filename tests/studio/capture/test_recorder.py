import errno
import subprocess
import sys
import threading
import time

import numpy as np
import pytest

from calibration import MienError
from studio import CameraSetup, record
from studio.capture import disk, recorder, stream, writer
from studio.capture.recording import record_bank
from studio.footage import open_footage, open_take
from studio.footage.manifest import read_info
from tests.studio.capture.scripted import bank_of, gaps_in


@pytest.mark.parametrize(
    ("script", "gaps", "told"),
    [
        ({"no_clock": True, "counter": 65520, "counter_period": 65535, "loses": [15]}, [15], "gap"),
        ({"drift": 2e-4, "delays": {20: 0.031, 21: 0.022, 22: 0.013}, "ignores": [9]}, [9], "gap"),
        ({"no_clock": True, "ignores": [12]}, list(range(12, 21)), "between the instants"),
        ({"starts_at": 7}, list(range(7)), "cam1 has dropped frames"),
        ({"fails": [3, 30]}, [3, 30], "cam1 has delivered damaged frames"),
        ({"unplugged_at": 25}, list(range(25, 40)), "cam1 has stopped: it was unplugged"),
        ({"refuses": True}, list(range(40)), "cam1 did not start: it is busy"),
    ],
    ids=["wrap", "drift", "ignored trigger", "late", "failed buffer", "unplugged", "no start"],
)
def test_a_fault_is_a_gap_in_one_camera_and_the_operator_is_told(tmp_path, script, gaps, told):
    events = []
    made = record_bank(bank_of({}, script, {}), 0.4, tmp_path, progress=events.append)
    assert gaps_in(tmp_path) == [[], gaps, []]
    assert [camera.dropped for camera in made.cameras] == [0, len(gaps), 0]
    assert told in " ".join(events[-1].warnings)
    rows = (tmp_path / "timestamps.csv").read_text().splitlines()[1:]
    assert [frame for frame, row in enumerate(rows) if not row.split(",")[2]] == gaps


def test_a_stop_that_hangs_is_left_behind_and_named(tmp_path, monkeypatch):
    monkeypatch.setattr(stream, "CLOSE_WITHIN", 0.4)
    released, events = threading.Event(), []
    record_bank(bank_of({}, {"on_close": released.wait}), 0.2, tmp_path, progress=events.append)
    released.set()
    assert "cam1 did not answer when it was stopped" in events[-1].warnings[0]
    assert gaps_in(tmp_path) == [[], []]


def test_a_slow_disk_leaves_gaps_and_never_speeds_the_video_up(tmp_path, monkeypatch):
    write, caught_up = writer.Writer._write, threading.Event()

    def stalling(self, *arguments):
        caught_up.wait(20)
        write(self, *arguments)

    def watch(event):
        if any("cannot keep up" in warning for warning in event.warnings):
            caught_up.set()

    monkeypatch.setattr(recorder, "_QUEUE_SECONDS", 0.2)
    monkeypatch.setattr(writer.Writer, "_write", stalling)
    made = record_bank(bank_of({}, {}), 2.5, tmp_path, progress=watch)
    assert 0 < len(gaps_in(tmp_path)[0]) == made.cameras[0].dropped
    assert made.largest_backlog == 1


def test_a_disk_that_fills_ends_the_take_cleanly(tmp_path, monkeypatch):
    free = [1e9]
    monkeypatch.setattr(disk, "free_bytes", lambda _: free[0])
    with pytest.raises(MienError, match=r"nearly full.*is kept"):
        record_bank(
            bank_of({}, {}), 60, tmp_path, progress=lambda e: e.done and free.__setitem__(0, 0)
        )
    assert read_info(tmp_path).recording.frames > 0
    assert gaps_in(tmp_path) == [[], []]


def test_a_write_that_fails_ends_the_take_and_keeps_what_came_before(tmp_path, monkeypatch):
    write = writer.Writer._write

    def filling(self, container, video, index, pixels):
        if index >= 10:
            raise OSError(errno.ENOSPC, "No space left on device")
        write(self, container, video, index, pixels)

    monkeypatch.setattr(writer.Writer, "_write", filling)
    with pytest.raises(MienError, match="the disk is full"):
        record_bank(bank_of({}, {}), 60, tmp_path)
    assert gaps_in(tmp_path)[0][0] == 10


def test_a_take_that_cannot_fit_is_refused_and_a_slow_disk_is_warned_of(tmp_path, monkeypatch):
    with pytest.raises(MienError, match="has room for"):
        record_bank(bank_of({}), 1e12, tmp_path / "long")
    assert not (tmp_path / "long").exists()
    monkeypatch.setattr(disk, "write_speed", lambda _: 1.0)
    assert "will drop frames" in record_bank(bank_of({}), 0.1, tmp_path / "slow").notices[0]


def test_footage_is_never_recorded_over(tmp_path):
    (tmp_path / "cam0.mp4").write_text("precious")
    with pytest.raises(MienError, match="new or empty folder"):
        record(CameraSetup("virtual:2"), 1, tmp_path)


@pytest.mark.parametrize(("codec", "tolerance"), [("lossless", 0), ("raw", 0), ("compact", 1.5)])
def test_the_virtual_rig_records_what_it_films(tmp_path, performance, codec, tolerance):
    made = record(CameraSetup("virtual:3", fps=3), 1, tmp_path / "a: é", codec=codec)
    take = open_take(tmp_path / "a: é")
    with take.footage as footage:
        assert (footage.frame_count, footage.frame_rate, take.notes) == (3, 3, ())
        difference = np.subtract(footage.frame(2).images, performance.film(2 / 3), dtype=float)
    assert np.abs(difference).mean() <= tolerance
    assert 0 < made.largest_skew < 0.001


@pytest.mark.parametrize("codec", ["lossless", "raw", "compact"])
def test_a_killed_recording_opens_with_all_but_its_last_second(tmp_path, codec):
    options = ["--cameras", "basler-emulated:2", "--size", "64x48", "--codec", codec]
    command = [sys.executable, "-m", "ui", "record", *options, "--seconds", "99", "--out", tmp_path]
    times = tmp_path / "timestamps.csv"
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None and not (
            times.exists() and times.read_text().count("\n") > 45
        ):
            time.sleep(0.05)
        process.kill()
    with open_footage(tmp_path) as footage:
        assert len(list(footage.frames())) > times.read_text().count("\n") - 30
        assert "never closed" in footage.notes[0]
    assert read_info(tmp_path).recording.timecode
