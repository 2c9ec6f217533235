"""A calibration in the making, which is fed view by view and can be solved at any point."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from calibration.boards.board import Board
from calibration.boards.corners import Sighting
from calibration.camera import Camera, Rig
from calibration.errors import MienError
from calibration.report import Report
from calibration.solving import selection, verdict
from calibration.solving.bundle import Observations
from calibration.solving.selection import Instant
from calibration.solving.solve import solve
from calibration.solving.validation import rms

_NEW_POSE = 3 * selection.SAME_POSE
_STEADY = 0.004  # of the picture, between one look and the next


@dataclass(frozen=True)
class Calibration:
    """A solved rig with its report.

    Attributes:
        view_errors: for each frame that was used, each camera's error in pixels or NaN.
        world_from_board: for each of those frames, the board's (4, 4) pose.
    """

    rig: Rig
    report: Report
    view_errors: dict[int, np.ndarray]
    world_from_board: dict[int, np.ndarray]


class Survey:
    """The sightings of one board by cameras whose picture `sizes` are given by name.

    Attributes:
        instants: for each frame's number, each camera's sighting or None.
        dropped: frames that the operator has left out.
    """

    def __init__(self, board: Board, sizes: Mapping[str, tuple[int, int]]) -> None:
        self.board, self.sizes = board, dict(sizes)
        self.instants: dict[int, tuple[Sighting | None, ...]] = {}
        self.dropped: set[int] = set()

    def add(self, frame: int, sightings: Instant) -> None:
        """Keep an instant, if any camera saw the board in it."""
        if any(sightings):
            self.instants[frame] = tuple(sightings)

    def is_new(self, sightings: Instant) -> bool:
        """Whether a camera sees the board in a pose that it has not seen before."""
        return any(sightings) and all(
            self._apart(sightings, known) > _NEW_POSE for known in self._kept().values()
        )

    def is_steady(self, sightings: Instant, earlier: Instant) -> bool:
        """Whether the board has stayed where it was a moment ago."""
        both = [now if then else None for now, then in zip(sightings, earlier, strict=True)]
        return any(both) and self._apart(both, earlier) < _STEADY

    def coverage(self, name: str) -> np.ndarray:
        """(12, 16) how many views reach each cell of a camera's picture."""
        camera = list(self.sizes).index(name)
        views = [one.pixels for instant in self._kept().values() if (one := instant[camera])]
        return verdict.coverage_map(self.sizes[name], views)

    def overlap(self) -> np.ndarray:
        """(c, c) the views that each two cameras share; on the diagonal, each camera's own."""
        saw = [[bool(one) for one in instant] for instant in self._kept().values()]
        table = np.array(saw, int).reshape(-1, len(self.sizes))
        return table.T @ table

    def hint(self) -> str | None:
        """Where to hold the board next, or None once there is enough."""
        names, shared = list(self.sizes), self.overlap()
        if not shared.any():
            return "Hold the board where the face will be, and keep it still for a moment."
        name = names[shared.diagonal().argmin()]
        if shared.diagonal().min() >= verdict.ENOUGH_VIEWS:
            if pair := verdict.weakest_link(shared):
                return f"Hold the board between {names[pair[0]]} and {names[pair[1]]}."
            name = min(names, key=lambda name: (self.coverage(name) > 0).mean())
            if (self.coverage(name) > 0).mean() >= verdict.ENOUGH_COVERAGE:
                return None
        place = verdict.emptiest_place(self.coverage(name))
        return f"Show the board to “{name}”, tilted, at the {place} of its picture."

    def observations(self, frames: Sequence[int], without: set[tuple[int, int]]) -> Observations:
        """The sightings in some frames, but for the (frame, camera) pairs in `without`."""
        rows = [
            (camera, instant, sighting.pixels, self._motion(frame, camera, sighting))
            for instant, frame in enumerate(frames)
            for camera, sighting in enumerate(self.instants[frame])
            if sighting and (frame, camera) not in without
        ]
        return Observations(self.board, *map(np.array, zip(*rows, strict=True)))

    def solve(self, lenses: Mapping[str, Camera] | None = None) -> Calibration:
        """Calibrate from the best of the views; the cameras in `lenses` keep their intrinsics."""
        if blind := [
            n for n, v in zip(self.sizes, self.overlap().diagonal(), strict=True) if not v
        ]:
            raise MienError(
                f"{', '.join(blind)} never saw the board {self.board}. Record it there, large and "
                "sharp, or leave that camera out with --cameras."
            )
        blurred = selection.blurred(self._kept())
        sharp = {
            frame: [None if (frame, c) in blurred else one for c, one in enumerate(instant)]
            for frame, instant in self._kept().items()
        }
        frames = np.array(selection.well_spread(self.board, list(self.sizes.values()), sharp))
        given = self.observations(frames.tolist(), blurred)
        solution = solve(given, self.sizes, lenses or {})

        rejected = [
            {
                "blurred": sorted(frame for frame, c in blurred if c == camera),
                "at odds with the rest": frames[
                    given.instant[~solution.kept & (given.camera == camera)]
                ].tolist(),
                "by the operator": sorted(f for f in self.dropped if self.instants[f][camera]),
            }
            for camera in range(len(self.sizes))
        ]
        errors = np.full((len(frames), len(self.sizes)), np.nan)
        errors[solution.used.instant, solution.used.camera] = list(map(rms, solution.held_out))
        used = np.unique(solution.used.instant)
        return Calibration(
            Rig(solution.estimate.cameras),
            verdict.report_on(solution, rejected, list(self._notes())),
            {int(frames[i]): errors[i] for i in used},
            {int(frames[i]): solution.estimate.world_from_board[i] for i in used},
        )

    def _kept(self) -> dict[int, tuple[Sighting | None, ...]]:
        return {frame: one for frame, one in self.instants.items() if frame not in self.dropped}

    def _motion(self, frame: int, camera: int, sighting: Sighting) -> np.ndarray:
        """(k, 2) how fast the corners move, as far as the frames on either side tell."""
        steps = []
        for side in (-1, 1):
            if frame + side in self.instants and (other := self.instants[frame + side][camera]):
                moves = [
                    side * (other.pixels[order] - sighting.pixels) for order in self.board.orders
                ]
                move = min(moves, key=lambda move: np.nansum(move**2))
                if np.isfinite(move).any():
                    steps.append(np.where(np.isnan(move), np.nanmean(move, axis=0), move))
        return np.mean(steps, axis=0) if steps else np.full_like(sighting.pixels, np.nan)

    def _apart(self, sightings: Instant, others: Instant) -> float:
        """The most that any camera's sighting differs from the other instant's."""
        return max(
            selection.novelty(
                *(selection.outline(self.board, s, size) for s in (one, other))
            ).item()
            if other
            else np.inf
            for one, other, size in zip(sightings, others, self.sizes.values(), strict=True)
            if one
        )

    def _notes(self) -> Iterator[str]:
        found = [one for instant in self._kept().values() for one in instant if one]
        if any(one.inverted for one in found):
            yield "The board is printed inverted, white on black."
        if any(one.legacy for one in found):
            yield "The board has the marker layout of OpenCV before 4.6."
        mirrored = sum(one.mirrored for one in found)
        if mirrored == len(found):
            yield (
                "Every view shows the board in mirror image. If the cameras mirror their pictures, "
                "results will have left and right swapped; turn that off and calibrate again."
            )
        elif mirrored:
            yield (
                f"The board is printed on both sides: {mirrored} views show its mirrored back, "
                "and are used as the same corners."
            )
