"""Calibrating and checking a rig from footage on disk."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np

from calibration.boards.board import Board
from calibration.boards.corners import Sighting
from calibration.boards.finder import Finder, suggest_board
from calibration.camera import Camera, Rig
from calibration.check import RigCheck, check_cameras
from calibration.errors import MienError
from calibration.files import refuse_unless_ours
from calibration.formats import read_cameras, write_rig
from calibration.report import Report
from calibration.solving.chain import place_boards
from calibration.solving.validation import by_camera
from calibration.survey import Survey
from studio.footage import Footage, FrameSet, match_rig, open_footage, open_take
from studio.runtime.progress import CancelToken, Listener, counted, reporter

_MOST_LOOKS = 240  # frames of long footage that are searched, evenly spaced
_LOOKS_FOR_A_SUGGESTION = 4
_RARELY_FOUND = 0.15  # of the pictures
_BOARD_TOLERANCE = 0.5  # pixels in a picture 1,500 wide, and at least


def calibrate(
    footage: str | Path,
    board: str,
    out: str | Path,
    *,
    cameras: Sequence[str] | None = None,
    intrinsics: str | Path | None = None,
    overwrite: bool = False,
    progress: Listener | None = None,
    cancel: CancelToken | None = None,
) -> Report:
    """Calibrate from footage of a board, and write the rig with its report.

    Args:
        footage: a folder with a video or a folder of images for each camera, or one video.
        board: such as "checker:9x6:10" or "charuco:9x7:25:18:4x4_50".
        out: the rig.toml to write.
        cameras: names of the cameras to use; by default all.
        intrinsics: an earlier calibration, whose lenses are kept for the cameras that it has.
        overwrite: whether to replace a file that Mien did not write.
        progress: called with each `Progress`.
        cancel: lets another thread stop the search, which then raises `Cancelled`.
    """
    printed = Board.parse(board)
    if not overwrite:
        refuse_unless_ours(Path(out))
    with open_footage(Path(footage), cameras, photographs_of_one=True) as opened:
        lenses, notes = known_lenses(Path(intrinsics), opened) if intrinsics else ({}, ())
        calibration = survey_footage(opened, printed, progress, cancel).solve(lenses)
    report = replace(calibration.report, notes=(*opened.notes, *notes, *calibration.report.notes))
    write_rig(calibration.rig, out, format="anipose", report=report)
    return report


def check_rig(
    rig: str | Path,
    footage: str | Path,
    *,
    board: str | None = None,
    cameras: Sequence[str] | None = None,
    progress: Listener | None = None,
    cancel: CancelToken | None = None,
) -> RigCheck:
    """Check a rig against new footage of a `board`, or else of a face."""
    take = open_take(Path(footage), Path(rig), cameras)
    with closing(take.footage):
        assert take.rig is not None
        if board is None:
            return _check_on_face(take.rig, take.footage, reporter("Checking", progress, cancel))
        survey = survey_footage(take.footage, Board.parse(board), progress, cancel)
    return check_on_board(take.rig, survey)


def _check_on_face(rig: Rig, footage: Footage, report: Callable[[int, int], None]) -> RigCheck:
    from recon.landmarks import layout
    from recon.model import load_model
    from studio.pipeline.surveying import survey, survey_frames
    from studio.rigs.findings import verdict
    from studio.rigs.inspection import inspect_take

    if len(rig) < 2:
        raise MienError(
            "A face can only check two or more cameras. Film a board, and name it with --board."
        )
    found = survey(footage, survey_frames(footage), report)
    if not found.frames:
        raise MienError(f"{footage.path} shows no face. If it shows a board, name it with --board.")
    unplaced = np.full((len(rig), layout.COUNT, 2), np.nan)
    return verdict(inspect_take(load_model(), footage, rig, found, unplaced, report))


def check_on_board(rig: Rig, survey: Survey) -> RigCheck:
    """Judge a rig by the corners that its cameras saw together."""
    observations = survey.observations(list(survey.instants), set())
    pixels = by_camera(place_boards(observations, rig.cameras)[0], len(rig))
    tolerance = np.array([_BOARD_TOLERANCE * max(1, max(camera.size) / 1500) for camera in rig])
    return check_cameras(rig.cameras, pixels.reshape(len(rig), -1, 2), tolerance)


def survey_footage(
    footage: Footage, board: Board, progress: Listener | None, cancel: CancelToken | None
) -> Survey:
    """Look for the board throughout some footage; if it is not there, say what is."""
    survey, finder = (
        Survey(board, dict(zip(footage.names, footage.sizes, strict=True))),
        Finder(board),
    )
    indices = range(0, footage.frame_count, -(-footage.frame_count // _MOST_LOOKS))
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        looks = counted(
            _frames(footage, indices), len(indices), "Finding the board", progress, cancel
        )
        searches: list[tuple[int, Iterator[Sighting | None]]] = []
        for instant in looks:  # one instant's search overlaps the next's, so that no core waits
            searches.append((instant.index, pool.map(finder.find, instant.images)))
            if len(searches) > 1:
                index, sightings = searches.pop(0)
                survey.add(index, list(sightings))
        for index, sightings in searches:
            survey.add(index, list(sightings))
    if survey.overlap().trace() <= _RARELY_FOUND * len(indices) * len(footage.names):
        _explain_absence(footage, survey)
    return survey


def known_lenses(path: Path, footage: Footage) -> tuple[dict[str, Camera], tuple[str, ...]]:
    """The lenses in a rig file that belong to cameras of the footage, and notes on them."""
    rig, notes = match_rig(read_cameras(path, lenses_only=True), footage, partly=True)
    if not rig.cameras:
        raise MienError(
            f"{path} has none of the cameras {', '.join(footage.names)}. Name the footage as the "
            "cameras are named there, or leave out --intrinsics."
        )
    note = f"The lenses of {', '.join(rig.names)} are kept from {path.name}."
    return dict(zip(rig.names, rig, strict=True)), (*notes, note)


def _frames(footage: Footage, indices: range) -> Iterator[FrameSet]:
    return footage.frames() if indices.step == 1 else map(footage.frame, indices)


def _explain_absence(footage: Footage, survey: Survey) -> None:
    indices = np.unique(
        np.linspace(0, footage.frame_count - 1, _LOOKS_FOR_A_SUGGESTION).astype(int)
    )
    images = [
        one for i in indices.tolist() for one in footage.frame(i).images[:3] if one is not None
    ]
    other = suggest_board(survey.board, images)
    if other:
        raise MienError(
            f"{footage.path} does not show the board {survey.board}, but it does show {other}. "
            "A checkerboard is counted in inner corners, and a ChArUco board in squares, across "
            f"and then down. Try --board {other}"
        )
    if not survey.instants:
        raise MienError(
            f"The board {survey.board} was not found in {footage.path}. Check its description, "
            "and that it is large, sharp and evenly lit. A checkerboard must be wholly in view."
        )
