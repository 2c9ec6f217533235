"""Choosing sharp, well-spread views from more than are worth solving with."""

from collections.abc import Mapping, Sequence

import cv2
import numpy as np

from calibration.boards.board import Board
from calibration.boards.corners import Sighting, through

Instant = Sequence[Sighting | None]

SAME_POSE = 0.02  # of the picture, between two `outline`s

_MOST_INSTANTS = 60
_MORE_FOR_A_CAMERA = 6
_BLURRED = 1.8  # times the camera's usual blur
_WELL_LINKED = 10  # shared views


def outline(board: Board, sighting: Sighting, size: tuple[int, int]) -> np.ndarray:
    """(4, 2) the board's outermost corners, in shares of the picture, in no order of its own."""
    seen = sighting.seen
    plane = cv2.findHomography(board.corners[seen], sighting.pixels[seen])[0]
    ends = board.corners[[0, board.grid[0] - 1, -board.grid[0], -1]]
    return np.zeros((4, 2)) if plane is None else through(plane, ends) / max(size)


def novelty(outlines: np.ndarray, known: np.ndarray) -> np.ndarray:
    """(...,) how far each of (..., 4, 2) outlines is from the (..., 4, 2) known one."""
    gaps = np.linalg.norm(outlines[..., :, None, :] - known[..., None, :, :], axis=-1)
    return gaps.min(-1).mean(-1)


def blurred(instants: Mapping[int, Instant]) -> set[tuple[int, int]]:
    """The instant and camera of each sighting that is much less sharp than that camera's usual."""
    found = set()
    for camera, sightings in enumerate(zip(*instants.values(), strict=True)):
        # In pixels and against the board's size: a close board is soft, and none the worse.
        blurs = {
            instant: np.array([one.blur, one.blur / np.nanstd(one.pixels, axis=0).sum()])
            for instant, one in zip(instants, sightings, strict=True)
            if one
        }
        limit = _BLURRED * np.median(list(blurs.values()), axis=0) if blurs else 0
        found |= {(instant, camera) for instant, blur in blurs.items() if (blur > limit).all()}
    return found


def well_spread(
    board: Board, sizes: Sequence[tuple[int, int]], instants: Mapping[int, Instant]
) -> list[int]:
    """Instants, taken greedily by how much they add to what each camera has seen."""
    numbers = list(instants)
    outlines = np.zeros((len(numbers), len(sizes), 4, 2))
    sharpness = np.zeros(outlines.shape[:2])
    for row, sightings in enumerate(instants.values()):
        for camera, sighting in enumerate(sightings):
            if sighting:
                outlines[row, camera] = outline(board, sighting, sizes[camera])
                sharpness[row, camera] = 1 / max(sighting.blur, 1)
    seen = sharpness > 0
    pairs = seen[:, :, None] & seen[:, None]
    fresh, links = 0.3 * seen, np.zeros(pairs.shape[1:])
    chosen: list[int] = []
    while len(chosen) < _MOST_INSTANTS + _MORE_FOR_A_CAMERA * len(sizes):
        needed = (pairs & (links < _WELL_LINKED)).any(2)
        worth = (fresh * sharpness * (1 + 4 * needed)).sum(1)
        worth *= (fresh > SAME_POSE / 4).any(1)
        if not worth.any():
            break
        chosen.append(best := int(worth.argmax()))
        links += pairs[best]
        fresh = np.where(seen[best], np.minimum(fresh, novelty(outlines, outlines[best])), fresh)
        fresh[best] = 0
    return sorted(numbers[row] for row in chosen)
