"""Lining up cameras that were not started together, by their sound."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from studio.footage.layout import is_video
from studio.footage.sound import Sound
from studio.footage.video import VideoClip

_RATE = 8000  # samples a second
_LISTEN_SECONDS = 120
_DISTINCT = 1.8  # times the next best alignment's score
_SAME_ALIGNMENT = 0.05  # seconds, which is wider than a room's early echoes


def offsets_from_sound(
    sources: Mapping[str, Path], rates: Mapping[str, float]
) -> tuple[dict[str, int], list[str]]:
    """Frames to skip at the start of each camera, and notes; nothing if sound cannot tell."""
    sounds = {name: _sound(path) for name, path in sources.items() if is_video(path)}
    heard = {name: sound for name, sound in sounds.items() if sound.any()}
    if len(heard) < 2:
        return {}, []
    first, *others = heard
    leads = {first: 0.0} | {name: _lead(heard[name], heard[first]) for name in others}
    if unknown := [name for name in sources if not np.isfinite(leads.get(name, np.nan))]:
        return {}, [
            (
                f"The sound of {', '.join(unknown)} does not match that of {first}, so the cameras "
                "are taken to have started together. If not, give their offsets."
            )
        ]
    frames = {name: (lead - min(leads.values())) * rates[name] for name, lead in leads.items()}
    offsets = {name: round(count) for name, count in frames.items()}
    apart = np.ptp([(frames[name] - offsets[name]) / rates[name] for name in frames])
    listed = ", ".join(f"{name} {count}" for name, count in offsets.items())
    note = f"Lined up by sound, skipping frames: {listed}. They remain {1000 * apart:.0f} ms apart."
    return offsets, [note]


def _sound(path: Path) -> np.ndarray:
    """Mono samples from the time of the first picture."""
    if (sound := Sound.of(path)) is None:
        return np.zeros(0)
    clip = VideoClip(path)
    blocks = sound.resampled(clip.origin + clip.span.first, _LISTEN_SECONDS, _RATE, "mono")
    return np.trim_zeros(np.concatenate(list(blocks))[:, 0], "b")


def _lead(sound: np.ndarray, reference: np.ndarray) -> float:
    """Seconds by which `sound` began earlier, by phase correlation; NaN if no peak stands out."""
    length = 1 << (len(sound) + len(reference)).bit_length()
    cross = np.fft.rfft(sound, length) * np.fft.rfft(reference, length).conj()
    scores = np.abs(np.fft.irfft(cross / (np.abs(cross) + 1e-12) ** 0.8))
    best, near = int(scores.argmax()), round(_SAME_ALIGNMENT * _RATE)
    if scores[best] < _DISTINCT * np.roll(scores, -best)[near:-near].max(initial=0):
        return np.nan
    return (best if best < len(sound) else best - length) / _RATE
