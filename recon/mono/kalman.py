"""A Kalman filter for many numbers that move alike (Ravikumar, §7)."""

import numpy as np

_ONE_FRAME = np.array([[1.0, 1], [0, 1]])
_PUSH = np.array([[0.25, 0.5], [0.5, 1]])


class Kalman:
    """Constant velocity. `agility` is the acceleration in a frame over the measurements' noise."""

    def __init__(self, agility: float) -> None:
        self._agility = agility
        self._state: np.ndarray | None = None
        self._doubt = np.eye(2)

    def __call__(self, measured: np.ndarray) -> np.ndarray:
        """The estimate, given the next frame's measurement. NaN makes it start afresh."""
        if self._state is None or np.isnan(self._state).any():
            self._state, self._doubt = np.stack([measured, 0 * measured]), np.diag([1.0, 100])
            return measured
        state = np.tensordot(_ONE_FRAME, self._state, 1)
        doubt = _ONE_FRAME @ self._doubt @ _ONE_FRAME.T + self._agility**2 * _PUSH
        gain = doubt[:, 0] / (doubt[0, 0] + 1)
        self._state = state + np.multiply.outer(gain, measured - state[0])
        self._doubt = doubt - np.outer(gain, doubt[0])
        return self._state[0]
