import shutil
import wave
from fractions import Fraction

import av
import numpy as np
import pytest

from calibration.errors import MienError
from studio import export, import_take, open_result
from studio.exporters.animation import Animation
from studio.exporters.encoding import encode_mp4
from tests.studio.footage.clips import SOUND_RATE, clicks, clicks_in, film

TIMES = np.array([0.05, 0.3, 0.517, 0.9])
BLACK = np.zeros((16, 16, 3), np.uint8)


def filmed(toy, frames, rate=25, suffix=".mp4", **choices):
    """The toy's result, of one video."""
    shutil.rmtree(toy.take)
    toy.take = film(toy.take.with_suffix(suffix), rate, **choices)
    return toy.run(frames=frames)


def encoded(result, path, frames):
    encode_mp4(Animation(result, frames), [BLACK] * len(frames), (16, 16), path)
    return av.open(path)


def written(result, path):
    return export(result, path).path


def test_the_wav_is_cut_to_the_frames_and_stamped_with_their_time(toy, tmp_path):
    stereo = np.outer(clicks(TIMES, 1), [1, 0.5])
    result = filmed(toy, range(5, 15), timecode="10:20:30:00", sound=[(0, stereo)])
    with wave.open(str(written(result, tmp_path / "a.wav"))) as file:
        assert file.getparams()[:4] == (2, 2, SOUND_RATE, 0.4 * SOUND_RATE)
        samples = np.frombuffer(file.readframes(10**6), "<i2").reshape(-1, 2) / 2**15
    np.testing.assert_allclose(clicks_in(samples), TIMES[1:3] - 0.2, atol=1e-4)
    np.testing.assert_allclose(samples.max(0), [0.7, 0.35], atol=0.05)
    with av.open(written(result, tmp_path / "a.wav")) as container:  # which replaces our own
        assert int(container.metadata["time_reference"]) == round(37230.2 * SOUND_RATE)


def test_24_bits_are_kept_exactly_and_midnight_wraps(toy, tmp_path):
    levels = np.random.default_rng(0).integers(-(2**23), 2**23, SOUND_RATE)
    choices = {"timecode": "23:59:59:24", "sound": [(0, levels / 2**23)], "codec": "pcm_s24le"}
    result = filmed(toy, range(2, 4), suffix=".mov", **choices)
    with av.open(written(result, tmp_path / "a.wav")) as container:
        assert container.metadata["time_reference"] == "1920"
        samples = np.concatenate([one.to_ndarray()[0] for one in container.decode(audio=0)])
    np.testing.assert_array_equal(samples >> 8, levels[3840:7680])


def test_the_mp4_has_the_sound_in_step_and_the_first_frames_timecode(toy, tmp_path):
    rate = Fraction(30000, 1001)
    result = filmed(toy, range(6, 29), rate, timecode="10:20:59;26", sound=[(0, clicks(TIMES, 1))])
    frames = (*range(6, 10), *range(20, 29))
    with encoded(result, tmp_path / "a.mp4", frames) as container:
        assert container.streams.data[0].metadata["timecode"] == "10:21:00;04"
        decoded = list(container.decode(audio=0, video=0))
    shown = [one.time for one in decoded if isinstance(one, av.VideoFrame)]
    np.testing.assert_allclose(shown, (np.array(frames) - 6) / float(rate), atol=1e-4)
    sound = [one for one in decoded if isinstance(one, av.AudioFrame)]
    found = sound[0].time + clicks_in(np.concatenate([one.to_ndarray().T for one in sound]))
    np.testing.assert_allclose(found, TIMES[1:] - 6 / float(rate), atol=1e-4)


def test_a_take_without_sound_gives_a_silent_mp4_and_no_wav(toy, tmp_path):
    result = toy.run(frames=range(2, 4))
    with encoded(result, tmp_path / "a.mp4", result.frames) as container:
        assert not container.streams.audio
        assert container.streams.video[0].metadata["timecode"] == "00:00:00:02"
    with pytest.raises(MienError, match=r"has no sound.*--microphone"):
        written(result, tmp_path / "a.wav")


def test_a_rate_too_high_for_a_timecode_track_still_gives_an_mp4(toy, tmp_path):
    result = filmed(toy, range(2), rate=300, seconds=0.1)
    with encoded(result, tmp_path / "a.mp4", result.frames) as container:
        assert [stream.type for stream in container.streams] == ["video"]


def test_the_timecode_needs_no_footage(toy):
    filmed(toy, range(1), timecode="10:20:30:00")
    toy.take.unlink()
    assert open_result(toy.out).timecode.label(26) == "10:20:31:01"


def test_no_export_takes_the_place_of_the_takes_sound(toy):
    footage = toy.take
    import_take(footage, footage.with_name("linked"))
    toy.take = footage.with_name("linked")
    result = toy.run(frames=range(1))
    for folder in (toy.take, footage):
        with pytest.raises(MienError, match="part of the result or of its footage"):
            export(result, folder / "sound.wav", overwrite=True)
