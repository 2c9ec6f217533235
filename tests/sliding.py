"""A texture that slides, for tests of time."""

import cv2
import numpy as np

SIZE = (160, 120)


def slid(pixels):
    """A texture whose rows have moved to the right by one or (h,) numbers of pixels."""
    field = cv2.GaussianBlur(np.random.default_rng(0).normal(size=SIZE[::-1]), (0, 0), 2)
    x, y = np.meshgrid(*(np.arange(length, dtype="f4") for length in SIZE))
    x -= np.reshape(pixels, (-1, 1))
    texture = (128 + 35 * field / field.std()).clip(0, 255).astype(np.uint8)
    return cv2.remap(texture, x, y, cv2.INTER_CUBIC, None, cv2.BORDER_REFLECT)


def apart(one, other):
    """Mean grey levels between two pictures, away from their borders."""
    return np.abs(np.subtract(one, other, dtype=float))[12:-12, 12:-12].mean()
