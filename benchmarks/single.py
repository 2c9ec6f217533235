"""One camera: accuracy with and without an actor, what each prior adds, and the live preview.

python benchmarks/single.py [TAKE] [--priors]
"""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

import studio
from benchmarks.shared_tools import SHARED, find_take, mien, score
from recon.landmarks import layout
from recon.model import load_model
from studio.pipeline.corrections import Corrections, Point, write_corrections

CAMERA = "cam2"
SHOWN = ("surface_mean", "tracking_mean", "tracking_mouth_worst_frame", "jitter")
NORMALS = ("normal_mean", "forehead_normal")  # the second only if the brows rise


def corrections_from(result: studio.Result, path: Path) -> Path:
    """Three corrected frames, with the named landmarks where the whole rig puts them."""
    marks, camera = load_model().landmarks, result.rig[CAMERA]
    points = (
        Point(
            frame,
            CAMERA,
            name,
            tuple(camera.project(marks.on(result.vertices(frame))[mark]).tolist()),
        )
        for frame in (16, 33, 51)
        for name, mark in layout.NAMED.items()
    )
    write_corrections(path, Corrections(point=tuple(points)))
    return path


def variations(take: Path, folder: Path) -> dict[str, list[object]]:
    """The options that turn each prior on or off."""
    mien("reconstruct", find_take("hard"), "--out", folder / "other")
    mien("model", "prior", folder / "other", "--out", folder / "own.npz")
    mien(
        "model",
        "prior",
        *(SHARED / "data/real/livelink").glob("*.csv"),
        "--out",
        folder / "csv.npz",
    )
    corrected = [
        "--corrections",
        corrections_from(studio.reconstruct(take, folder / "rig"), folder / "c.toml"),
    ]
    return {
        "without key-frame flow": ["--set", "features.flow_share=0"],
        "Kalman filter": ["--set", "features.smoothing=1"],
        "prior from another take": ["--prior", folder / "own.npz"],
        "prior from Live Link": ["--prior", folder / "csv.npz"],
        "three corrected frames": [*corrected, "--set", "features.appearance_model=false"],
        "and the appearance model": corrected,
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("take", nargs="?", default="studio")
    parser.add_argument("--priors", action="store_true")
    arguments = parser.parse_args()
    footage = find_take(arguments.take)
    with tempfile.TemporaryDirectory() as scratch:
        home = Path(scratch)
        mien("reconstruct", footage, "--out", home / "actor", "--frames", ":1")
        actor = ["--actor", home / "actor"]
        wrinkles = ["--detail", "wrinkles"]
        runs = {"no actor": [], "no actor, wrinkles": wrinkles}
        runs |= {"actor": actor, "actor, wrinkles": [*actor, *wrinkles]}
        if arguments.priors:
            runs |= {name: [*actor, *more] for name, more in variations(footage, home).items()}
        for name, options in runs.items():
            mien("reconstruct", footage, "--out", home / "one", "--cameras", CAMERA, *options)
            scores = score(result := studio.open_result(home / "one"), footage)
            least = min(value for key, value in scores.items() if key.startswith("weights_r"))
            statuses = [result.stages[stage].status for stage in ("features", "track", "solve")]
            each = sum(one.seconds - one.timings.get("set-up", 0) for one in statuses) / len(
                result.frames
            )
            figures = ", ".join(
                f"{key} {scores[key]:.2f}" for key in SHOWN + NORMALS if key in scores
            )
            print(
                f"{name}: {figures}, least weights_r {least:.2f}, {1000 * each:.0f} ms a frame",
                flush=True,
            )
    for detail in ("none", "wrinkles"):
        live = ["live", footage / f"{CAMERA}.mp4", "--no-window", "--detail", detail]
        subprocess.run([sys.executable, "-m", "ui", *live], check=True)
