"""A Kalman filter for many numbers that move alike (Ravikumar, §7)."""

import numpy as np

_TRANSITION = np.array([[1.0, 1], [0, 1]])
_ACCELERATION = np.array([[0.25, 0.5], [0.5, 1]])  # the covariance that a unit of it adds
_AT_FIRST = np.diag([1.0, 100])  # the velocity is unknown


class Kalman:
    """Constant velocity; `process_noise` is a frame's acceleration over the measurement noise."""

    def __init__(self, process_noise: float) -> None:
        self._process_noise = process_noise
        self._state: np.ndarray | None = None
        self._covariance = np.eye(2)

    def __call__(self, measured: np.ndarray) -> np.ndarray:
        """The estimate, given the next frame's measurement. NaN makes it start afresh."""
        if self._state is None or np.isnan(self._state).any():
            self._state, self._covariance = np.stack([measured, 0 * measured]), _AT_FIRST
            return measured
        state = np.tensordot(_TRANSITION, self._state, 1)
        covariance = (
            _TRANSITION @ self._covariance @ _TRANSITION.T + self._process_noise**2 * _ACCELERATION
        )
        gain = covariance[:, 0] / (covariance[0, 0] + 1)
        self._state = state + np.multiply.outer(gain, measured - state[0])
        self._covariance = covariance - np.outer(gain, covariance[0])
        return self._state[0]
