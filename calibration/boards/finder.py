"""Finding a board however it was printed, and saying what is there when it is not found."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from calibration.boards.board import Board
from calibration.boards.charuco import find_charuco
from calibration.boards.checker import find_checker, largest_grid
from calibration.boards.corners import Sighting

_SETTLED = 4  # sightings, after which the other polarity is no longer tried
_FAMILIES = ("4x4_1000", "5x5_1000", "6x6_1000", "7x7_1000", "aruco_original", "apriltag_36h11")


class Finder:
    """Looks for one board in grey pictures. Several threads may use it."""

    def __init__(self, board: Board) -> None:
        self.board = board
        self._inverted: Counter[bool] = Counter({False: 0, True: 0})
        self._legacy = False

    def find(self, image: np.ndarray | None) -> Sighting | None:
        """The board in a picture, if it is there."""
        if image is None:
            return None
        if not self.board.dictionary:
            return find_checker(image, self.board)
        (likelier, count), (other, _) = self._inverted.most_common()
        polarities = (likelier,) if count >= _SETTLED else (likelier, other)
        for inverted, mirrored in product(polarities, (False, True)):
            found = find_charuco(
                image, self.board, inverted=inverted, mirrored=mirrored, legacy=self._legacy
            )
            if found:
                self._inverted[inverted] += 1
                self._legacy = found.legacy
                return found
        return None


def suggest_board(board: Board, images: Sequence[np.ndarray]) -> Board | None:
    """A board like the one named that the pictures do show."""
    best, most = None, 0
    for guess in dict.fromkeys(_guesses(board, images)):
        if guess != board and not guess.fault():
            sightings = map(Finder(guess).find, images)
            corners = sum(int(sighting.seen.sum()) for sighting in sightings if sighting)
            if corners > most:
                best, most = guess, corners
    return best


def _guesses(board: Board, images: Sequence[np.ndarray]) -> Iterator[Board]:
    if not board.dictionary:
        yield replace(board, squares=board.grid)
        for grid in filter(None, map(largest_grid, images)):
            yield replace(board, squares=(grid[0] + 1, grid[1] + 1))
        return
    for more, order in product((0, 1, -1), (1, -1)):
        across, down = board.squares[::order]
        yield replace(board, squares=(across + more, down + more))
    for family in _FAMILIES:
        yield replace(board, dictionary=family)
