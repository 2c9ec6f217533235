import av
import numpy as np
import pytest

from calibration.errors import MienError
from studio import import_take
from studio.footage import open_footage
from studio.footage.alignment import Alignment
from studio.footage.conforming import Conformer
from studio.footage.sound import Sound
from studio.footage.timecode import Timecode
from studio.footage.tracks import sound_of
from studio.footage.wave import WaveWriter
from tests.studio.footage.clips import SOUND_RATE, clicks, clicks_in, film, write_images

TIMES = np.array([0.3, 1.1, 2.517, 3.9])


def heard(take, begin=0, seconds=4, alignment=(), **choices):
    with open_footage(take, **choices) as footage:
        sound = sound_of(footage.aligned(alignment))
    samples = np.concatenate(list(sound.read(begin, seconds)))
    assert len(samples) == round(seconds * SOUND_RATE)
    return clicks_in(samples) + begin


def write_sound(path, samples, channels=1):
    with path.open("wb") as file:
        writer = WaveWriter(file, SOUND_RATE, channels, 24, Timecode(0, 25), "Test")
        writer.write(np.outer(samples, np.ones(channels)))


@pytest.mark.parametrize(("sound_late", "pictures_late"), [(0, 0), (0.2004, 0), (0, 0.24)])
@pytest.mark.parametrize(
    ("name", "codec"),
    [
        ("a.mp4", "aac"),
        ("a.mov", "pcm_s24le"),
        ("a.mkv", "aac"),
        ("a.webm", "libopus"),
        ("a.ts", "aac"),
    ],
)
def test_clicks_stay_with_their_frames_from_the_start_and_after_a_seek(
    tmp_path, name, codec, sound_late, pictures_late
):
    sound = [(sound_late, clicks(TIMES + pictures_late - sound_late, 4.3))]
    take = film(tmp_path / name, seconds=4, sound=sound, codec=codec, late=pictures_late)
    np.testing.assert_allclose(heard(take), TIMES, atol=1e-3)
    np.testing.assert_allclose(heard(take, 2.4, 1.6), TIMES[2:], atol=1e-3)


@pytest.mark.parametrize("name", ["a.mkv", "a.nut"])
def test_a_gap_in_the_sound_is_filled_so_that_the_rest_stays_in_step(tmp_path, name):
    sound = [(0, clicks(TIMES[:2], 1.5)), (2, clicks(TIMES[2:] - 2, 2))]
    take = film(tmp_path / name, seconds=4, sound=sound, codec="pcm_s16le")
    np.testing.assert_allclose(heard(take), TIMES, atol=1e-3)


def test_a_variable_rate_does_not_move_the_sound(tmp_path):
    times = np.r_[np.arange(30) / 25, 1.2 + np.arange(35) / 12.5]
    take = film(tmp_path / "a.mp4", times=times, sound=[(0, clicks(TIMES, 4))])
    np.testing.assert_allclose(heard(take), TIMES, atol=1e-4)


def test_rounded_timestamps_leave_every_sample_as_it_is(tmp_path):
    noise = np.random.default_rng(0).integers(-9000, 9000, (SOUND_RATE, 2)) / 2**15
    with open_footage(film(tmp_path / "a.mkv", sound=[(0, noise)], codec="pcm_s16le")) as footage:
        np.testing.assert_array_equal(np.concatenate(list(sound_of(footage).read(0, 1))), noise)


def test_a_drifting_clock_is_followed_without_a_crack():
    tone = np.sin(np.arange(480 * 1024) * 0.02).astype("f4")[:, None]
    for pace in (0.999, 1.001):
        conformer, parts = Conformer(SOUND_RATE, 0.001), []
        for at in range(0, len(tone), 1024):
            parts += conformer.place(tone[at : at + 1024], round(at * pace))
        assert conformer.length == pytest.approx(len(tone) * pace, abs=15)
        assert np.abs(np.diff(np.concatenate(parts), 2, axis=0)).max() < 0.025


@pytest.mark.parametrize("copy", [False, True])
def test_the_sound_of_the_camera_that_heard_any_survives_import(tmp_path, copy):
    film(tmp_path / "footage/a.mp4", seconds=4, sound=[(0, np.zeros(SOUND_RATE))])
    film(tmp_path / "footage/b.mp4", seconds=4, sound=[(0, clicks(TIMES, 4))])
    take = tmp_path / "take"
    import_take(tmp_path / "footage", take, copy=copy, offsets={"a": 0, "b": 5})
    for cameras in (None, ["a"]):
        np.testing.assert_allclose(heard(take, cameras=cameras), TIMES - 0.2, atol=1e-4)
    late = [Alignment("a"), Alignment("b", delay=0.5)]
    np.testing.assert_allclose(heard(take, alignment=late), TIMES - 0.18, atol=1e-4)


@pytest.mark.parametrize("copy", [False, True])
def test_a_sound_file_beside_images_survives_import(tmp_path, copy):
    for camera in "ab":
        write_images(tmp_path / "footage" / camera, range(9))
    write_sound(tmp_path / "footage/sound.wav", clicks(TIMES, 4))
    import_take(tmp_path / "footage", tmp_path / "take", copy=copy, offsets={"a": 3, "b": 5})
    if copy:
        (tmp_path / "footage/sound.wav").unlink()
    np.testing.assert_allclose(heard(tmp_path / "take"), TIMES - 0.1, atol=1e-4)


def test_any_number_of_channels_is_mixed_down_in_step(tmp_path):
    write_sound(tmp_path / "a.wav", clicks(TIMES[:1], 0.5) / 5, channels=32)
    mixed = np.concatenate(list(Sound.of(tmp_path / "a.wav").resampled(0.1, 0.4, 44100, "stereo")))
    assert mixed.shape == (17640, 2)
    np.testing.assert_allclose(clicks_in(mixed, 44100), [0.2], atol=1e-4)


def test_a_damaged_packet_costs_only_its_own_samples(tmp_path):
    take = film(tmp_path / "a.mp4", seconds=4, sound=[(0, clicks(TIMES, 4))])
    with av.open(take) as container:
        packet = next(one for one in container.demux(audio=0) if one.pts > 2 * SOUND_RATE)
    with take.open("r+b") as file:
        file.seek(packet.pos)
        file.write(b"\x5a" * packet.size)
    np.testing.assert_allclose(heard(take), TIMES, atol=1e-4)


def test_a_damaged_sound_file_is_named(tmp_path):
    film(tmp_path / "a.mp4")
    (tmp_path / "sound.wav").write_text("not a sound")
    with pytest.raises(MienError, match=r"sound\.wav .* not a WAV file"):
        heard(tmp_path)
