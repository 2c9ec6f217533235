import time
from contextlib import closing
from dataclasses import replace
from itertools import count
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.signal import correlate

from studio import CameraSetup, import_take, record
from studio.capture.devices.device import Bank, DeviceError, Grab
from studio.capture.devices.opening import open_cameras
from studio.capture.grouping import LiveSet
from studio.capture.recording import record_bank
from studio.capture.soundtrack import Heard, Soundtrack
from studio.capture.stream import Stream
from studio.footage import open_footage
from studio.footage.sound import Sound
from studio.footage.timecode import Timecode
from studio.footage.tracks import Tracks
from studio.runtime.doctor import examine
from studio.simulator.voice import voice_at
from tests.audio import RATE, Audio
from tests.studio.capture.scripted import bank_of
from tests.studio.footage.clips import SOUND_RATE, clicks, clicks_in

SMALL = CameraSetup("virtual:1", fps=10, size=(64, 64))


def samples_of(path):
    """All of them, by the header's count."""
    sound = Sound.of(path)
    header = path.read_bytes()
    length = int.from_bytes(header[header.index(b"data") + 4 :][:4], "little")
    return np.concatenate(list(sound.read(0, length / 3 / sound.channels / sound.rate)))


def test_the_virtual_rig_records_its_actors_voice_and_the_time_of_day(tmp_path):
    before = Timecode.of_day(10.0)
    made = record(SMALL, 1.0, tmp_path / "take")
    day = 864000
    assert (made.timecode.start - before.start) % day < (
        Timecode.of_day(10.0).start - before.start
    ) % day
    assert (made.microphone, made.notices) == ("Virtual microphone", ())
    import_take(tmp_path / "take", tmp_path / "copy", copy=True)
    with open_footage(tmp_path / "copy") as footage:
        tracks = Tracks.of(footage)
    assert tracks.timecode == made.timecode
    samples, true = samples_of(tracks.sound.path)[:, 0], voice_at(np.arange(48000) / 48000)
    assert len(samples) == 48000
    for part in (slice(4800), slice(-9600, None)):
        lag = correlate(samples[part], true[part]).argmax() - len(true[part]) + 1
        assert abs(lag) < 48


@pytest.mark.parametrize("pace", [0.999, 1.001])
def test_sound_follows_a_trigger_that_runs_off_its_rate_through_a_loss(tmp_path, pace):
    microphone = SimpleNamespace(label="Boom", rate=SOUND_RATE, channels=1)
    frames, random = np.array([10, 250, 490]), np.random.default_rng(0)
    heard = clicks(0.5 + frames / 25 * pace, 21).astype("f4")[:, None]
    blocks = [
        Heard(number, 99.5 + at / SOUND_RATE, heard[at : at + 1024])
        for number, at in enumerate(range(0, len(heard), 1024))
        if not 300 <= number < 303
    ]
    bank = Bank([], 25.0, "line", microphone=microphone)
    with closing(Soundtrack(tmp_path / "a.wav", bank)) as soundtrack:
        for frame in range(500):
            now = 100 + frame / 25 * pace
            soundtrack.mark(frame, now + random.normal(0, 2e-4))
            if frame % 5 == 0:
                due = [block for block in blocks if now - 1 < block.time < now + 0.1]
                soundtrack.write(due, frame + 1, Timecode(0, 25), last=False)
        assert soundtrack.write(blocks, 500, Timecode(0, 25), last=True)
        assert soundtrack.finish(500) == [
            "0.06 s of sound was lost; silence keeps the rest in step."
        ]
    samples = samples_of(tmp_path / "a.wav")
    assert len(samples) == 20 * SOUND_RATE
    np.testing.assert_allclose(clicks_in(samples), frames / 25, atol=6e-4)


def test_cameras_on_a_clock_of_their_own_are_placed_on_this_computers():
    with Stream(replace(bank_of({}), sync="ptp")) as stream:
        stream.start()
        while not stream.latest:
            time.sleep(0.01)
        assert stream.exposed(LiveSet(0, (None,), (502.0,))) == pytest.approx(1002.001)


def test_a_microphone_that_is_unplugged_does_not_end_the_take(tmp_path):
    calls = count()

    def grab(_timeout):
        if (number := next(calls)) == 10:
            raise DeviceError("it was unplugged")
        return Grab(np.ones((480, 1), "f4"), 1000 + number / 100, number / 100)

    microphone = SimpleNamespace(
        label="Boom", rate=48000, channels=1, grab=grab, close=lambda: None
    )
    made = record_bank(replace(bank_of({}), microphone=microphone), 0.3, tmp_path)
    assert made.frames == 30
    for words in ("it was unplugged", "is clipped", "0.20 s of sound was lost"):
        assert words in " ".join(made.notices)
    assert len(samples_of(tmp_path / "sound.wav")) == 0.3 * 48000


def test_an_input_is_recorded_by_a_part_of_its_name(mien, tmp_path, monkeypatch):
    audio = Audio(monkeypatch)
    options = ("--cameras", "virtual:1", "--size", "64x64", "--fps", 4, "--seconds", 0.5)
    status, out, _ = mien("record", *options, "--microphone", "boom", "--out", tmp_path)
    assert (status, audio.streams[0].active) == (0, False)
    assert "Sound: USB Boom. Timecode: " in out
    samples = samples_of(tmp_path / "sound.wav")
    assert samples.shape == (RATE / 2, 2)
    assert (samples[RATE // 10 :] == 0.25).all()
    assert [one.found for one in examine(tmp_path)][-1] == "1 (USB Boom)"


@pytest.mark.parametrize(
    ("present", "which", "note"),
    [
        (None, "default", "pip install sounddevice"),
        (False, "default", "no such input"),
        (True, "0", "no such input"),
        (True, "none", ""),
    ],
)
def test_a_missing_microphone_or_library_is_only_a_note(monkeypatch, present, which, note):
    if present is not None:
        Audio(monkeypatch, present)
    bank = open_cameras(replace(SMALL, fps=0.4, microphone=which))
    assert bank.microphone is None
    assert [note in one for one in bank.notes] == [True] * bool(note)
