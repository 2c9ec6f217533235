"""The whole journey on the virtual rig, through the ordinary code."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from calibration import rigid
from calibration.boards.board import Board
from calibration.camera import Rig
from calibration.report import Report
from calibration.triangulation import triangulate_pixels
from studio.capture.devices.setup import CameraSetup
from studio.capture.devices.virtual import filming
from studio.capture.recording import record_bank
from studio.exporters.exporting import export
from studio.footage import open_footage
from studio.pipeline.reconstruction import reconstruct
from studio.project.project import Project
from studio.rigs.calibrating import survey_footage
from studio.runtime.progress import CancelToken, Listener
from studio.simulator.actor import VirtualActor
from studio.simulator.board import DEFAULT_BOARD, BoardWaving
from studio.simulator.rig import virtual_rig
from studio.simulator.truth import errors
from studio.store.result import Result

_RATE = 30.0  # frames a second
_POSES_A_SECOND = 12.0  # a virtual hand is quick


@dataclass(frozen=True)
class Demo:
    """What came of it; the errors are (frames, k) millimetres from the simulator's truth."""

    report: Report
    surface: np.ndarray
    tracking: np.ndarray
    preview: Path


def run_demo(
    folder: Path,
    progress: Listener | None = None,
    cancel: CancelToken | None = None,
    cameras: int = 5,
    seconds: float = VirtualActor.seconds,
) -> Demo:
    """Make a project in which a board and a performance are filmed, solved and exported."""
    project, truth = Project.create(folder), virtual_rig(cameras)
    project.change(cameras=CameraSetup(f"virtual:{cameras}"))

    waving = BoardWaving(truth, Board.parse(DEFAULT_BOARD), 1 / _POSES_A_SECOND)
    footage = folder / "board-footage"
    bank = filming(waving, _POSES_A_SECOND, progress, cancel)
    record_bank(bank, waving.seconds, footage, progress=progress, cancel=cancel)
    with open_footage(footage) as opened:
        calibration = survey_footage(opened, Board.parse(DEFAULT_BOARD), progress, cancel).solve()
    project.add_calibration(calibration.rig, calibration.report)

    actor, take = VirtualActor(truth), project.reserve_take("Demo", "Virtual actor")
    bank = filming(actor, _RATE, progress, cancel)
    record_bank(
        bank, seconds, take.folder, "lossless", calibration.rig, progress, cancel, take.info
    )
    result = reconstruct(take.folder, take.result, progress=progress, cancel=cancel)
    preview = export(result, folder / "preview.mp4", progress=progress, cancel=cancel).path

    true_from_found = _worlds(result, calibration.rig, truth)
    meshes = (rigid.apply(true_from_found, result.vertices(frame)) for frame in result.frames)
    faces = (actor.face(frame / _RATE) for frame in result.frames)
    return Demo(calibration.report, *errors(truth, meshes, faces), preview)


def _worlds(result: Result, found: Rig, truth: Rig) -> np.ndarray:
    """The rigid motion between the calibration's world and the simulator's, from the rigs alone."""
    points = result.vertices(0)[::50].astype(float)
    pixels = np.array([camera.project(points) for camera in found])
    return rigid.align(points, triangulate_pixels(truth.cameras, pixels))
