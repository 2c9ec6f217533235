"""Calibrate takes from the face alone, reconstruct them with that rig, and score both.

    OPENBLAS_NUM_THREADS=1 python benchmarks/from_face.py TAKE[:EYE_DISTANCE] ...

It prints the time, the worst error of the angle between two cameras, the size, and the scores.
"""

import sys
import tempfile
import time
from itertools import combinations
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

import studio
from benchmarks.cases import Case, case_named, exported, score_case
from calibration import Rig, read_rig
from calibration.triangulation import triangulate_pixels

_SHOWN = ("surface_mean", "tracking_mean", "mouth", "eyes", "doubtful")


def angles(rig: Rig) -> np.ndarray:
    """Degrees between each two cameras."""
    pairs = (a.rotation @ b.rotation.T for a, b in combinations(rig.cameras, 2))
    return np.degrees(Rotation.from_matrix(list(pairs)).magnitude())


def size_ratio(result: studio.Result, given: Rig) -> float:
    """The mesh's size, over that of the same pixels triangulated with the take's own rig."""
    assert result.rig is not None
    vertices = result.vertices(result.reference)
    pixels = np.array([camera.project(vertices) for camera in result.rig])
    true = triangulate_pixels(given.select(result.cameras).cameras, pixels)
    return float(np.sqrt(vertices.var(0).sum() / true.var(0).sum()))


def measure(name: str, eye_distance: float | None, folder: Path) -> str:
    """One line of figures."""
    case = Case(name, case_named(name).take, aligned=True)
    given, start = read_rig(case.footage / "rig.toml"), time.perf_counter()
    found = studio.calibrate_from_face(case.footage, folder / "rig.toml", eye_distance=eye_distance)
    seconds = time.perf_counter() - start
    result = studio.reconstruct(case.footage, folder / "result", rig=folder / "rig.toml")
    figures = score_case(case, result, exported(result, folder / "result.npz"), None)
    worst = np.abs(angles(found.rig) - angles(given.select(found.rig.names))).max()
    shown = " ".join(f"{key} {figures[key]:.2f}" for key in _SHOWN if key in figures)
    return f"{name}: {seconds:.0f} s, {worst:.1f}°, size {size_ratio(result, given):.3f}, {shown}"


if __name__ == "__main__":
    for argument in sys.argv[1:]:
        take, _, millimetres = argument.partition(":")
        with tempfile.TemporaryDirectory() as scratch:
            print(measure(take, float(millimetres) if millimetres else None, Path(scratch)))
