"""What a virtual camera adds to an ideal picture: a backdrop, blur, gain and noise."""

import cv2
import numpy as np

from calibration.camera import Camera

_BLUR = 0.55  # pixels
_NOISE = 1.2  # grey levels
_NOISE_SPARE_ROWS = 64


class Sensor:
    """One camera's imperfections. The same instant always gives the same picture."""

    def __init__(self, camera: Camera, seed: int) -> None:
        random = np.random.default_rng(seed)
        width, height = camera.size
        self._gain = 255 * random.uniform(0.88, 1.05)
        blotches = random.uniform(0.13, 0.2, (5, 6)).astype(np.float32)
        self._backdrop = cv2.resize(blotches, camera.size, interpolation=cv2.INTER_CUBIC)
        self._noise = _NOISE * random.standard_normal((height + _NOISE_SPARE_ROWS, width), "f4")

    def blank(self) -> np.ndarray:
        """(h, w) float32 brightness of the empty stage, to draw on."""
        return self._backdrop.copy()

    def expose(self, brightness: np.ndarray, seconds: float) -> np.ndarray:
        """(h, w) uint8 picture of a brightness from 0 to 1."""
        # Drawing fresh noise would cost more than drawing the head.
        row = round(seconds * 1009) % _NOISE_SPARE_ROWS
        blurred = cv2.GaussianBlur(brightness, (3, 3), _BLUR)
        noise = self._noise[row : row + len(blurred)]
        return cv2.addWeighted(blurred, self._gain, noise, 1, 0, dtype=cv2.CV_8U)
