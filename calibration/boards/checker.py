"""Finding a whole checkerboard."""

import cv2
import numpy as np

from calibration.boards.board import Board
from calibration.boards.corners import Sighting, fixes_a_pose, for_searching, refine, through

_LONGEST = 1280  # pixels
_REACH = 0.4  # of a square
_QUICK = cv2.CALIB_CB_ADAPTIVE_THRESH | cv2.CALIB_CB_FAST_CHECK


def find_checker(image: np.ndarray, board: Board) -> Sighting | None:
    """The corners in any of `board.orders`, or None unless the whole board is in view."""
    small, shrink = for_searching(image, _LONGEST)
    found, rough = cv2.findChessboardCorners(small, board.grid, flags=_QUICK)
    if not found:
        found, rough = cv2.findChessboardCornersSB(small, board.grid)
    if not found:
        return None
    grid = (rough.reshape(*board.grid[::-1], 2) + 0.5) * shrink - 0.5
    if np.linalg.det([grid[0, -1] - grid[0, 0], grid[-1, 0] - grid[0, 0]]) < 0:
        grid = grid[:, ::-1]
    rough = grid.reshape(-1, 2)
    homography = cv2.findHomography(board.corners, rough)[0]
    # A part of a larger board may be another part in each camera.
    if homography is None or _grown(image, board.corners, board.square, homography) is not None:
        return None
    pixels, blur = refine(image, rough, board.corners, homography, _REACH * board.square)
    sighting = Sighting(pixels, blur)
    return sighting if fixes_a_pose(board.corners[sighting.seen]) else None


def largest_grid(image: np.ndarray) -> tuple[int, int] | None:
    """Inner corners across and down of whatever checkerboard is in view."""
    small = for_searching(image, _LONGEST)[0]
    found, rough, kinds = cv2.findChessboardCornersSBWithMeta(small, (3, 3), cv2.CALIB_CB_LARGER)
    if not found:
        return None
    places = np.indices(kinds.shape)[::-1].reshape(2, -1).T.astype(float)
    plane = cv2.findHomography(places, rough.reshape(-1, 2), cv2.LMEDS)[0]
    while plane is not None and (more := _grown(small, places, 1.0, plane)) is not None:
        pixels = refine(small, through(plane, more), more, plane, _REACH)[0]
        places, known = more, np.isfinite(pixels[:, 0])
        plane = cv2.findHomography(places[known], pixels[known])[0]
    down, across = sorted(int(extent) + 1 for extent in np.ptp(places, axis=0))
    return across, down


def _grown(
    image: np.ndarray, places: np.ndarray, square: float, plane: np.ndarray
) -> np.ndarray | None:
    """A (k, 2) grid with one more row or column, if the pattern goes on beyond one of its sides."""
    outwards = square * np.r_[np.eye(2), -np.eye(2)]
    sides = [places[np.isclose(places @ way, (places @ way).max())] + way for way in outwards]
    beyond = np.concatenate(sides)
    pixels = refine(image, through(plane, beyond), beyond, plane, _REACH * square)[0]
    found = np.split(np.isfinite(pixels[:, 0]), np.cumsum([len(side) for side in sides[:-1]]))
    more = [side for side, corners in zip(sides, found, strict=True) if corners.mean() > 0.7]
    return np.r_[places, more[0]] if more else None
