"""First poses for the cameras, chained over the graph of which saw the board together."""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from calibration import rigid
from calibration.boards.board import Board
from calibration.camera import Camera
from calibration.errors import MienError
from calibration.solving.bundle import BEND_TERMS, Estimate, Observations
from calibration.solving.lenses import board_poses

FEWEST_SHARED = 3  # views that link two cameras

_SAME_PLACE = 0.3  # of the board's diagonal; first estimates of a lens are rough
_HYPOTHESES = 24


@dataclass(frozen=True)
class _Link:
    first_from_second: np.ndarray
    agreeing: int
    shared: int
    misfit: float = 0.0
    mirrors: bool = False

    @property
    def holds(self) -> bool:
        return self.agreeing >= max(FEWEST_SHARED, self.shared / 2)


def chain(
    observations: Observations, cameras: tuple[Camera, ...]
) -> tuple[Observations, Estimate, np.ndarray]:
    """Place the cameras and the boards, in the first camera's axes.

    Returns the observations with every camera's corners in one order, the estimate, and (s,)
    whether each sighting agrees with the others of its instant.
    """
    poses = board_poses(observations, cameras)
    links = {
        (a, b): _link(observations, poses, a, b) for a, b in combinations(range(len(cameras)), 2)
    }
    placed, mirroring = {0: np.eye(4)}, np.zeros(len(cameras), bool)
    while len(placed) < len(cameras):
        onward = [(a, b) for a, b in links if (a in placed) != (b in placed) and links[a, b].holds]
        if not onward:
            raise MienError(_explain_gap(cameras, set(placed), links))
        old, new = max(onward, key=lambda pair: links[pair].agreeing)
        link = links[old, new]
        if old in placed:
            placed[new] = rigid.invert(link.first_from_second) @ placed[old]
        else:
            old, new = new, old
            placed[new] = link.first_from_second @ placed[old]
        mirroring[new] = mirroring[old] ^ link.mirrors
    if mirroring.any():
        raise MienError(_explain_mirroring(cameras, mirroring, observations, poses))
    cameras = tuple(replace(c, camera_from_world=placed[i]) for i, c in enumerate(cameras))
    return place_boards(observations, cameras, poses)


def place_boards(
    observations: Observations, cameras: tuple[Camera, ...], poses: np.ndarray | None = None
) -> tuple[Observations, Estimate, np.ndarray]:
    """As `chain`, for cameras that are placed already."""
    board = observations.board
    pixels, motion = observations.pixels.copy(), observations.motion.copy()
    poses = board_poses(observations, cameras) if poses is None else poses
    poses = (
        np.array([rigid.invert(c.camera_from_world) for c in cameras])[observations.camera] @ poses
    )
    boards = np.tile(np.eye(4), (observations.instant.max() + 1, 1, 1))
    agreeing = np.ones(len(poses), bool)
    for instant in np.unique(observations.instant):
        views = np.flatnonzero(observations.instant == instant)
        views = views[np.argsort(-observations.seen[views].sum(1), kind="stable")]
        apart = _apart(board, poses[views, None], poses[None, views])
        anchor = apart.min(-1).clip(max=_SAME_PLACE).sum(1).argmin()
        boards[instant] = poses[views[anchor]]
        agreeing[views] = apart[anchor].min(-1) < 2 * _SAME_PLACE
        for view, order in zip(views, apart[anchor].argmin(-1), strict=True):
            pixels[view] = pixels[view, board.orders[order]]
            motion[view] = motion[view, board.orders[order]]
    ordered = replace(observations, pixels=pixels, motion=motion)
    return ordered, Estimate(cameras, boards, np.zeros(BEND_TERMS)), agreeing


def _apart(board: Board, one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """(..., o) mean distance, in diagonals, between two poses' corners for each of its orders."""
    ends = [0, board.grid[0] - 1, -board.grid[0], -1]
    corners = np.c_[board.corners, np.zeros(len(board.corners)), np.ones(len(board.corners))]
    orders = np.array(board.orders)[:, ends]
    gaps = one[..., None, :3, :] @ corners[ends].T - other[..., None, :3, :] @ corners[orders].mT
    return np.linalg.norm(gaps, axis=-2).mean(-1) / np.linalg.norm(board.size)


def _link(observations: Observations, poses: np.ndarray, a: int, b: int) -> _Link:
    """The relative pose that most of two cameras' shared views agree on."""
    own, other = (np.flatnonzero(observations.camera == camera) for camera in (a, b))
    _, i, j = np.intersect1d(
        observations.instant[own], observations.instant[other], return_indices=True
    )
    if not len(i):
        return _Link(np.eye(4), 0, 0)
    board, first, second = observations.board, poses[own[i]], poses[other[j]]
    plain = _consensus(board, first, second)
    # A mirrored picture shows markers from behind, and a checkerboard numbered from its far side.
    on_board = np.diag([1, 1, -1, 1] if board.dictionary else [-1, 1, 1, 1])
    mirrored = _consensus(board, first, np.diag([-1, 1, 1, 1]) @ second @ on_board)
    return replace(mirrored, mirrors=True) if mirrored.misfit < plain.misfit / 3 - 0.01 else plain


def _consensus(board: Board, first: np.ndarray, second: np.ndarray) -> _Link:
    corners = np.pad(board.corners, ((0, 0), (0, 1)))
    turns = np.array([rigid.align(corners[order], corners) for order in board.orders])
    some = slice(None, None, len(first) // _HYPOTHESES + 1)
    guesses = (first[some, None] @ turns @ np.linalg.inv(second[some, None])).reshape(-1, 4, 4)
    apart = _apart(board, first, guesses[:, None] @ second).min(-1)
    misfits = apart.clip(max=_SAME_PLACE).mean(1)
    best = misfits.argmin()
    return _Link(guesses[best], int((apart[best] < _SAME_PLACE).sum()), len(first), misfits[best])


def _explain_gap(
    cameras: tuple[Camera, ...], placed: set[int], links: dict[tuple[int, int], _Link]
) -> str:
    if 2 * len(placed) < len(cameras):
        placed = set(range(len(cameras))) - placed
    across = {pair: link for pair, link in links.items() if len(placed.intersection(pair)) == 1}
    pair = max(across, key=lambda pair: (across[pair].shared, pair[0] - pair[1]))
    near, far = (cameras[index].name for index in (pair if pair[0] in placed else pair[::-1]))
    if (shared := across[pair].shared) < FEWEST_SHARED:
        group = ", ".join(c.name for index, c in enumerate(cameras) if index not in placed)
        return (
            f"{group} saw the board together with the other cameras in {shared} of the "
            f"{FEWEST_SHARED} views that it takes to link them. Record it where both {far} and "
            f"{near} see it."
        )
    return (
        f"{far} and {near} saw the board together in {shared} views, but disagree on where it was. "
        "Check that their footage is in step, that neither moved, and that they saw the same side "
        "of one board."
    )


def _explain_mirroring(
    cameras: tuple[Camera, ...], group: np.ndarray, observations: Observations, poses: np.ndarray
) -> str:
    """Of two groups that mirror each other, blame the one with mirrored markers, or the smaller."""
    from_behind = (poses[:, :3, 2] * poses[:, :3, 3]).sum(1) < 0
    group = max(group, ~group, key=lambda g: (from_behind[g[observations.camera]].mean(), -g.sum()))
    names = np.array([camera.name for camera in cameras])
    return (
        f"{', '.join(names[group])} mirrors its picture, unlike {', '.join(names[~group])}. Turn "
        "mirroring off in the camera's software and record again, or go on without it: "
        f"--cameras {','.join(names[~group])}"
    )
