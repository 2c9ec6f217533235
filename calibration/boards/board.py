"""A calibration board's geometry, and the short text that names it."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from calibration.errors import MienError

DICTIONARIES = {
    name.removeprefix("DICT_").lower(): getattr(cv2.aruco, name)
    for name in dir(cv2.aruco)
    if name.startswith("DICT_")
}

_MOST_SQUARES = 50
_SQUARE_RANGE = (0.5, 500.0)  # mm
_SIZE, _LENGTH = r"(\d{1,4})[x×](\d{1,4})", r"(\d{1,6}(?:[.,]\d*)?|\.\d+)(?:mm)?"


@dataclass(frozen=True)
class Board:
    """A checkerboard or, with markers, a ChArUco board.

    Its axes run x right and y down the printed page, from its middle.

    Attributes:
        squares: across and down; there is one inner corner fewer each way.
        square: a square's side in millimetres.
        marker: a marker's side in millimetres, or 0 for a checkerboard.
        dictionary: the markers' ArUco dictionary, such as "4x4_50".
    """

    squares: tuple[int, int]
    square: float
    marker: float = 0.0
    dictionary: str = ""

    @staticmethod
    def parse(text: str) -> Board:
        """From `checker:9x6:10` or `charuco:9x7:25:18:4x4_50`."""
        plain = text.lower().replace(" ", "")
        if match := re.fullmatch(f"checker:{_SIZE}:{_LENGTH}", plain):
            board = Board((int(match[1]) + 1, int(match[2]) + 1), _number(match[3]))
        elif match := re.fullmatch(f"charuco:{_SIZE}:{_LENGTH}:{_LENGTH}:(?:dict_)?(.+)", plain):
            size = int(match[1]), int(match[2])
            board = Board(size, _number(match[3]), _number(match[4]), match[5])
        else:
            raise MienError(
                f"{text!r} does not describe a board. Write checker:9x6:10 (inner corners, mm) or "
                "charuco:9x7:25:18:4x4_50 (squares, mm, marker mm, dictionary)."
            )
        if fault := board.fault():
            raise MienError(f"The board {text} cannot be used: {fault}.")
        return board

    def __str__(self) -> str:
        if not self.dictionary:
            return f"checker:{self.grid[0]}x{self.grid[1]}:{self.square:g}"
        across, down = self.squares
        return f"charuco:{across}x{down}:{self.square:g}:{self.marker:g}:{self.dictionary}"

    def fault(self) -> str:
        """Why there can be no such board, or nothing."""
        if not 4 <= min(self.squares) <= max(self.squares) <= _MOST_SQUARES:
            return f"it needs from 4 to {_MOST_SQUARES} squares each way"
        if not _SQUARE_RANGE[0] <= self.square <= _SQUARE_RANGE[1]:
            return "give the side of a square in millimetres, from {:g} to {:g}".format(
                *_SQUARE_RANGE
            )
        if not self.dictionary:
            return ""
        if self.dictionary not in DICTIONARIES:
            return f"choose its dictionary from {', '.join(DICTIONARIES)}"
        if not 0.3 * self.square <= self.marker < self.square:
            return "a marker must be smaller than a square, and at least 0.3 of one"
        if len(self.words.bytesList) < np.prod(self.squares) // 2:
            return f"it has more markers than {self.dictionary}; choose a larger dictionary"
        return ""

    @property
    def grid(self) -> tuple[int, int]:
        """Inner corners across and down."""
        return self.squares[0] - 1, self.squares[1] - 1

    @property
    def size(self) -> np.ndarray:
        """(2,) width and height of the pattern in millimetres."""
        return np.multiply(self.squares, self.square)

    @cached_property
    def corners(self) -> np.ndarray:
        """(k, 2) inner corners in millimetres, row after row."""
        across, down = np.meshgrid(*(np.arange(1, count) for count in self.squares))
        return np.c_[across.ravel(), down.ravel()] * self.square - self.size / 2

    @property
    def orders(self) -> list[np.ndarray]:
        """The orders of the corners that a picture cannot tell apart, the identity first."""
        index = np.arange(len(self.corners)).reshape(self.grid[::-1])
        turns = (0,) if self.dictionary else (0, 2) if np.ptp(self.squares) else (0, 1, 2, 3)
        return [np.rot90(index, turn).ravel() for turn in turns]

    @property
    def words(self) -> cv2.aruco.Dictionary:
        """OpenCV's table of the markers."""
        return cv2.aruco.getPredefinedDictionary(DICTIONARIES[self.dictionary])

    def markers(self, legacy: bool = False) -> np.ndarray:
        """(m, 4, 2) corners of each marker by its id; `legacy` is OpenCV's layout before 4.6."""
        layout = cv2.aruco.CharucoBoard(self.squares, self.square, self.marker, self.words)
        layout.setLegacyPattern(legacy)
        return np.array(layout.getObjPoints())[..., :2] - self.size / 2

    def black_squares(self) -> np.ndarray:
        """(r, 3) left, top and side, in millimetres, of everything that is printed."""
        row, column = np.nonzero(np.indices(self.squares[::-1]).sum(0) % 2 == 0)
        parts = [np.c_[np.c_[column, row] * self.square - self.size / 2, 0 * row + self.square]]
        if self.dictionary:
            cells = self.words.markerSize + 2
            for number, outline in enumerate(self.markers()):
                row, column = np.nonzero(self.words.generateImageMarker(number, cells) == 0)
                side = self.marker / cells
                parts.append(np.c_[outline[0] + np.c_[column, row] * side, 0 * row + side])
        return np.concatenate(parts)

    def picture(self, pixels_per_mm: float, margin: float) -> np.ndarray:
        """A uint8 image of the board, centred, with `margin` mm of paper around it."""
        size = 2 * np.rint((self.size / 2 + margin) * pixels_per_mm).astype(int)
        sheet = np.full(size[::-1], 255, np.uint8)
        for left, top, side in self.black_squares() * pixels_per_mm:
            (x0, y0), (x1, y1) = np.rint(
                size / 2 + [[left, top], [left + side, top + side]]
            ).astype(int)
            sheet[y0:y1, x0:x1] = 0
        return sheet


def _number(text: str) -> float:
    return float(text.replace(",", "."))
