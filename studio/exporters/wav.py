"""The take's sound under the exported frames, as a Broadcast Wave file."""

from pathlib import Path

from calibration.errors import MienError
from calibration.files import SIGNATURE
from studio.exporters.animation import Animation
from studio.footage.sound import Sound
from studio.footage.tracks import sound_of
from studio.footage.wave import SOUND_FILE, WaveWriter


def write_wav(animation: Animation, path: Path) -> None:
    """At the sound's own rate and with all its channels, stamped with the first frame's time."""
    result = animation.result
    if result.is_edit:
        raise MienError(f"{result.path} is an edit, which has no sound. Export that of its source.")
    if (sound := take_sound(animation)) is None:
        raise MienError(
            f"{result.take_path} has no sound. Record with --microphone, or put a {SOUND_FILE} "
            "that begins with frame 0 in the take's folder."
        )
    timecode, first = result.timecode, animation.frames[0]
    with path.open("wb") as file:
        writer = WaveWriter(
            file, sound.rate, sound.channels, sound.bits, timecode, SIGNATURE, first
        )
        for block in sound.read(*span_of(animation)):
            animation.cancel.check()
            writer.write(block)


def take_sound(animation: Animation) -> Sound | None:
    """The sound of the result's take, whose time 0 is frame 0."""
    with animation.result.open_take().footage as footage:
        return sound_of(footage)


def span_of(animation: Animation) -> tuple[float, float]:
    """When the first frame begins, and the seconds from then until the last one ends."""
    frames, rate = animation.frames, animation.result.frame_rate
    return frames[0] / rate, (frames[-1] + 1 - frames[0]) / rate
