"""How a stored picture is turned or mirrored for display."""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np


@dataclass(frozen=True)
class Orientation:
    """One of the eight ways to lay a picture down: swap its axes first, then reverse them."""

    transpose: bool = False
    flip_x: bool = False
    flip_y: bool = False

    @staticmethod
    def from_exif(value: int) -> Orientation:
        """From EXIF's orientation tag; a value outside 1 to 8 means as stored."""
        return Orientation(5 <= value <= 8, value in (2, 3, 6, 7), value in (3, 4, 7, 8))

    @staticmethod
    def from_display_matrix(matrix: np.ndarray) -> Orientation:
        """From a video's (3, 3) matrix, which acts on row vectors; to the nearest quarter turn."""
        (a, b), (c, d) = matrix[:2, :2].tolist()
        if abs(a) >= abs(b):
            return Orientation(False, a < 0, d < 0)
        return Orientation(True, c < 0, b < 0)

    @property
    def shown_from_stored(self) -> np.ndarray:
        """(2, 2) matrix that acts on positions measured from the picture's centre."""
        flips = np.diag([-1.0 if self.flip_x else 1.0, -1.0 if self.flip_y else 1.0])
        return flips[:, ::-1] if self.transpose else flips

    @property
    def is_quarter_turn(self) -> bool:
        """Whether this turns the picture by 90° either way, without mirroring it."""
        return self.transpose and self.flip_x != self.flip_y

    def shown_size(self, width: int, height: int) -> tuple[int, int]:
        """Width and height on display."""
        return (height, width) if self.transpose else (width, height)

    def apply(self, image: np.ndarray) -> np.ndarray:
        """The (h, w) or (h, w, 3) picture as displayed, contiguous in memory."""
        if self.transpose:
            image = cv2.transpose(image)
        if self.flip_x or self.flip_y:
            image = cv2.flip(image, -1 if self.flip_x and self.flip_y else int(self.flip_x))
        return np.ascontiguousarray(image)
