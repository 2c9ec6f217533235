"""Accuracy and time of `mien calibrate` on rendered and real boards.

python benchmarks/calibrate.py
"""

import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.spatial.distance import pdist

import studio
from benchmarks.shared_tools import SHARED, mien, tool
from calibration import Rig, read_rig, rigid
from calibration.boards.board import Board
from calibration.formats import read_report
from calibration.solving.validation import by_camera, rms
from calibration.triangulation import triangulate_pixels
from studio.footage import open_footage
from studio.rigs.calibrating import survey_footage

DATA = SHARED / "data"
CALISCOPE = "charuco:4x5:54:40.5:4x4_1000"
BOARDS = {
    "rendered/board": "charuco:9x7:25:18:4x4_50",
    "real/twente-board": "checker:9x6:10",
    "real/opencv-board": "checker:9x6:25",
    "real/caliscope-board": CALISCOPE,
}
FOLDS = 5


def calibrate(name: str, folder: Path) -> Path:
    """Print one calibration's figures, and return its rig's file."""
    out, started = folder / f"{Path(name).name}.toml", time.perf_counter()
    mien("calibrate", DATA / name, "--board", BOARDS[name], "--out", out)
    seconds, report, rig = time.perf_counter() - started, read_report(out), read_rig(out)
    print(f"\n{name}: {seconds:.1f} s, {report.grade}")
    print(f"  RMS {report.error:.3f} px, held out {report.held_out_error:.3f} px")
    print(f"  focal lengths {[round(camera.focal, 1) for camera in rig]}")
    print(f"  baselines {pdist([camera.centre for camera in rig]).round(1)}")
    return out


def surface_error(take: str, rig: Path, true_rig: Path, folder: Path) -> float:
    """The median error of a take's first frame, once the rig's world is laid on the true one."""
    result = studio.reconstruct(DATA / take, folder / Path(take).name, rig=rig, frames=range(1))
    truth, vertices = dict(np.load(DATA / f"{take}.truth.npz")), result.vertices(0).astype(float)
    pixels = np.array([camera.project(vertices) for camera in result.rig])
    there = triangulate_pixels(read_rig(true_rig).select(result.rig.names).cameras, pixels)
    moved = rigid.apply(rigid.align(vertices, there), vertices)
    np.savez(folder / "face.npz", vertices=moved[None], triangles=result.triangles)
    first = {key: truth[key][:1] for key in ("points", "normals", "seen_by", "weights")}
    np.savez(folder / "truth.npz", **(truth | first))
    return tool("score", folder / "face.npz", folder / "truth.npz")["surface_median"]


def against_caliscope() -> None:
    """Triangulate the same corners with both; ours is judged on frames that it never saw."""
    with open_footage(DATA / "real/caliscope-board") as footage:
        survey = survey_footage(footage, Board.parse(CALISCOPE), None, None)
    frames = list(survey.instants)
    pixels = by_camera(survey.observations(frames, set()), 4)

    def errors(rig: Rig, corners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        points = triangulate_pixels(rig.cameras, corners.reshape(4, -1, 2))
        misses = np.array([camera.project(points) for camera in rig]) - corners.reshape(4, -1, 2)
        boards = points.reshape(corners.shape[1], -1, 3)
        return misses.reshape(-1, 2), np.ravel(
            [pdist(b) - pdist(survey.board.corners) for b in boards]
        )

    ours = []
    for fold in range(FOLDS):
        survey.dropped = set(frames[fold::FOLDS])
        ours.append(errors(survey.solve().rig, pixels[:, fold::FOLDS]))
    theirs = [errors(read_rig(DATA / "real/rig-files/caliscope/camera_array.toml"), pixels)]
    for name, parts in (("Mien, held out", ours), ("Caliscope", theirs)):
        misses, lengths = map(np.concatenate, zip(*parts, strict=True))
        print(f"  {name}: {rms(misses):.3f} px, lengths {rms(lengths[:, None]):.3f} mm")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        rendered = calibrate("rendered/board", scratch)
        true_file = DATA / "rendered/board.truth.toml"
        print(f"  {tool('score_rig', rendered, true_file)}")
        for label, file in (("this", rendered), ("the true", true_file)):
            error = surface_error("rendered/studio", file, true_file, scratch)
            print(f"  studio with {label} rig: surface median {error:.3f} mm")
        twente = calibrate("real/twente-board", scratch)
        for face in ("real/twente-neutral", "real/twente-smile"):
            error = surface_error(face, twente, DATA / face / "rig.toml", scratch)
            print(f"  {face} with this rig: surface median {error:.3f} mm")
        calibrate("real/opencv-board", scratch)
        calibrate("real/caliscope-board", scratch)
        against_caliscope()
