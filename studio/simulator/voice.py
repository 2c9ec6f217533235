"""What the virtual actor sounds like: a pip as each phrase begins, and a vowel as the jaw opens."""

import numpy as np

from studio.simulator import script

_PITCH, _HARMONICS = 120.0, np.arange(1, 9)  # Hz
_PIP, _PIP_SECONDS = 1000.0, 0.02  # Hz
_LOUDNESS = 0.3
_KEYS = np.linspace(0, script.SECONDS, 181)
_JAW = np.array([script.weights_at(seconds, ["jawOpen"])[0] for seconds in _KEYS])


def voice_at(seconds: np.ndarray) -> np.ndarray:
    """(n,) float32 samples at (n,) times. Before the first phrase, it is silent."""
    phase = seconds % script.SECONDS
    vowel = np.sin(2 * np.pi * _PITCH * np.outer(phase, _HARMONICS)) @ (1 / _HARMONICS)
    pip = np.sin(2 * np.pi * _PIP * phase) * (phase < _PIP_SECONDS)
    sound = _LOUDNESS * (np.interp(phase, _KEYS, _JAW) * vowel + pip)
    return (sound * (seconds >= 0)).astype(np.float32)
