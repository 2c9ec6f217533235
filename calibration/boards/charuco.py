"""Finding a ChArUco board, or the part of it that is in view."""

import cv2
import numpy as np

from calibration.boards.board import Board
from calibration.boards.corners import Sighting, fixes_a_pose, for_searching, refine

_LONGEST = 1920  # pixels
_FEWEST_MARKERS = 3
_LAYOUT_TOLERANCE = 0.3  # of a square, by which a lens may bend the markers off a homography
_LEAST_IN_PLACE = 0.75  # of the markers; in another layout, single rows still fit


def find_charuco(
    image: np.ndarray, board: Board, *, inverted: bool, mirrored: bool, legacy: bool
) -> Sighting | None:
    """The corners that lie next to a marker, in whichever layout more of the markers fit.

    A part of the board can fit both layouts; then `legacy` decides.
    """
    ids, outlines = _markers(255 - image if inverted else image, board, mirrored)
    if len(ids) < _FEWEST_MARKERS:
        return None
    tolerance = _LAYOUT_TOLERANCE * board.square / board.marker
    tolerance *= np.median(np.linalg.norm(outlines - np.roll(outlines, 1, 1), axis=2).max(1))
    layouts = []
    for layout in (legacy, not legacy) if board.squares[1] % 2 == 0 else (False,):
        places = board.markers(layout)[ids]
        plane, fits = cv2.findHomography(
            places.reshape(-1, 2), outlines.reshape(-1, 2), cv2.RANSAC, tolerance
        )
        fits = np.zeros(len(ids), bool) if plane is None else fits.reshape(-1, 4).all(1)
        layouts.append((fits, places, plane, layout))
    fits, places, plane, legacy = max(layouts, key=lambda found: found[0].sum())
    if fits.sum() < max(_FEWEST_MARKERS, _LEAST_IN_PLACE * len(ids)):
        return None
    pixels, blur = _corners(image, board, places[fits], outlines[fits], plane)
    sighting = Sighting(pixels, blur, mirrored, inverted, legacy)
    return sighting if fixes_a_pose(board.corners[sighting.seen]) else None


def _markers(image: np.ndarray, board: Board, mirrored: bool) -> tuple[np.ndarray, np.ndarray]:
    """(m,) ids of the board's markers, and (m, 4, 2) their corners."""
    small, shrink = for_searching(image, _LONGEST)
    detector = cv2.aruco.ArucoDetector(board.words)
    outlines, ids, _ = detector.detectMarkers(cv2.flip(small, 1) if mirrored else small)
    if ids is None:
        return np.zeros(0, int), np.zeros((0, 4, 2))
    outlines, ids = np.reshape(outlines, (-1, 4, 2)), ids.ravel()
    if mirrored:
        outlines[..., 0] = small.shape[1] - 1 - outlines[..., 0]
    ours = ids < np.prod(board.squares) // 2
    return ids[ours], (outlines[ours] + 0.5) * shrink - 0.5


def _corners(
    image: np.ndarray, board: Board, places: np.ndarray, outlines: np.ndarray, plane: np.ndarray
) -> tuple[np.ndarray, float]:
    beside = np.abs(board.corners[:, None] - places.mean(1)).max(2) < 0.6 * board.square
    wanted = beside.any(1)
    # Each marker's own miss corrects the homography near it, for the lens.
    misses = (outlines - cv2.perspectiveTransform(places, plane)).mean(1)
    rough = cv2.perspectiveTransform(board.corners[None, wanted], plane)[0]
    rough += beside[wanted] @ misses / beside[wanted].sum(1, keepdims=True)
    # The markers' black borders are symmetric about the corner too; their bits are not.
    reach = (board.square - board.marker) / 2 + board.marker / (board.words.markerSize + 2)
    pixels = np.full((len(board.corners), 2), np.nan)
    if not wanted.any():
        return pixels, 0.0
    pixels[wanted], blur = refine(image, rough, board.corners[wanted], plane, reach)
    return pixels, blur
