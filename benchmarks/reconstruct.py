"""Accuracy, and time for each stage, beside the OpenCV baseline in the same run.

    python benchmarks/reconstruct.py [TAKE ...] [--no-baseline] [-- OPTIONS OF mien reconstruct]

A take is a name such as studio or twente-smile, or PRESET@SEED to render one, such as hard@5.
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.stats import spearmanr

import studio
from benchmarks.shared_tools import find_take, mien, score, tool, truth_of
from recon.mesh.queries import closest
from studio.exporters.animation import Animation


def confidence_against_error(result: studio.Result, take: Path) -> dict[str, float]:
    """Spearman's correlation over the frames; −1 is perfect."""
    if len(result.frames) < 3:
        return {}
    truth = np.load(truth_of(take))
    points = truth["points"][:, truth["seen_by"][0] >= 2] / 100
    skin = closest(result.vertices(0), result.triangles, points[0])
    offsets = np.array([skin.on(result.vertices(frame)) for frame in result.frames]) - points
    errors = np.linalg.norm(offsets - offsets[0], axis=2).mean(1)
    confidences = [result.frame(frame)["confidence"] for frame in result.frames]
    return {"confidence_against_error": spearmanr(confidences[1:], errors[1:]).statistic}


def stillness(result: studio.Result) -> dict[str, float]:
    """How far the front of the face moves with the skull held still, in the worst frame."""
    animation = Animation(result, ())
    front, first = (
        (animation.model.mean[:, 2] > 55) & ~animation.model.regions["neck"],
        animation.pose(0).tracked,
    )
    moved = (
        np.linalg.norm(animation.pose(frame).tracked - first, axis=1)[front]
        for frame in result.frames
    )
    return {"stabilised_motion": max(one.mean() for one in moved)}


def measure(name: str, options: list[str], with_baseline: bool) -> None:
    """Print one take's figures."""
    take = find_take(name)
    with tempfile.TemporaryDirectory() as folder:
        warm_up, out = Path(folder, "first"), Path(folder, "result")
        started = time.perf_counter()
        mien("reconstruct", take, "--out", warm_up, "--frames", "0:1", *options)
        first = time.perf_counter() - started
        memory = mien("reconstruct", take, "--out", out, *options)
        result = studio.open_result(out)
        scores = score(result, take)
        agreement = confidence_against_error(result, take) | stillness(result)
        stages, further = result.stages, len(result.frames) - 1
    baseline = tool("baseline", take, truth_of(take)) if with_baseline and further else {}

    print(f"\n{name}: first frame in {first:.1f} s, peak memory {memory:.0f} MB")
    for key, value in (scores | agreement).items():
        print(
            f"  {key:32}{value:8.3f}"
            + (f"   baseline {baseline[key]:.3f}" if key in baseline else "")
        )
    for stage in stages.values():
        print(f"  {stage.title:32}{stage.status.seconds:8.2f} s")
    if further:
        status = stages["track"].status
        parts = {part: s / further for part, s in status.timings.items() if part != "set-up"}
        parts["solve"] = stages["solve"].status.seconds / further
        each = (status.seconds - status.timings["set-up"]) / further + parts["solve"]
        for part, seconds in parts.items():
            print(f"    {part:30}{1000 * seconds:8.1f} ms a frame, {seconds / each:4.0%}")
        print(f"  {'each further frame':32}{1000 * each:8.1f} ms")
        if baseline:
            theirs = baseline["seconds_per_frame"]
            print(f"  {'baseline':32}{1000 * theirs:8.1f} ms; ours is {each / theirs:.2f} of it")
        if "detail" in stages:
            added = (
                stages["detail"].status.seconds - stages["detail"].status.timings["set-up"]
            ) / further
            print(f"  {'detail adds':32}{1000 * added:8.1f} ms a frame")


if __name__ == "__main__":
    ours, options = sys.argv[1:], []
    if "--" in ours:
        ours, options = ours[: ours.index("--")], ours[ours.index("--") + 1 :]
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument(
        "takes", nargs="*", default=["studio", "scan", "twente-neutral", "twente-smile"]
    )
    parser.add_argument("--no-baseline", action="store_true")
    arguments = parser.parse_args(ours)
    for take_name in arguments.takes:
        measure(take_name, options, not arguments.no_baseline)
