"""The time of each further frame, as a ratio to the OpenCV baseline's in the same round.

    python benchmarks/speed.py [CASE ...] [--rounds 3]

It prints the median over the rounds. A frame's time has decoding, storing and the solve in it, and
not what is done once for a take. The cases on one core need Linux.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import studio
from benchmarks.shared_tools import find_take, mien, score, tool, truth_of


@dataclass(frozen=True)
class Case:
    """A take for `find_take`, options of `mien reconstruct`, and the stages that are timed."""

    take: tuple[object, ...] = ("studio",)
    options: tuple[str, ...] = ()
    stages: tuple[str, ...] = ("features", "track", "solve")
    baseline: str = "studio"
    cores: int = 2


_SIXTEEN = ("studio@1", "--cameras", 16, "--frames", 30)
CASES = {
    "standard": Case(),
    "draft": Case(options=("--quality", "draft")),
    "one-core": Case(cores=1),
    "one-camera": Case(options=("--cameras", "cam2")),
    "stereo": Case(("stereo",), baseline="stereo"),
    "shading": Case(options=("--detail", "shading", "--frames", "0:20"), stages=("detail",)),
    "16-cameras": Case(_SIXTEEN),
    "5-of-16": Case(_SIXTEEN, ("--cameras", "cam1,cam4,cam7,cam10,cam14")),
}
_COMPILE = "from studio.runtime.compiling import compile_kernels; compile_kernels({'surfel'})"


def seconds_a_frame(case: Case, out: Path) -> tuple[float, float]:
    """And the peak megabytes. Only the timed stages are computed again."""
    for stage in case.stages:
        shutil.rmtree(out / "stages" / stage, ignore_errors=True)
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(cores)[: case.cores])
    try:
        memory = mien("reconstruct", find_take(*case.take), "--out", out, *case.options)
    finally:
        os.sched_setaffinity(0, cores)
    result = studio.open_result(out)
    timed = [one.status for name, one in result.stages.items() if name in case.stages]
    seconds = sum(one.seconds - one.timings.get("set-up", 0) for one in timed)
    return seconds / (len(result.frames) - 1), memory


def seconds_to_compile(folder: Path) -> float:
    """All that a rig's first run needs, into an empty cache."""
    started, environment = time.perf_counter(), os.environ | {"NUMBA_CACHE_DIR": str(folder)}
    subprocess.run([sys.executable, "-c", _COMPILE], env=environment, check=True)
    return time.perf_counter() - started


def main(names: list[str], rounds: int, folder: Path) -> None:
    """Measure the cases in turn, round after round."""
    cases, found = {name: CASES[name] for name in names if name in CASES}, defaultdict(list)
    for _ in range(rounds):
        takes = {name: find_take(name) for name in {case.baseline for case in cases.values()}}
        theirs = {name: tool("baseline", take, truth_of(take)) for name, take in takes.items()}
        for name, case in cases.items():
            ours, memory = seconds_a_frame(case, folder / name)
            found[name].append((ours, ours / theirs[case.baseline]["seconds_per_frame"], memory))
    for name, case in cases.items():
        seconds, ratio, memory = np.median(found[name], axis=0)
        scores = (
            score(studio.open_result(folder / name), find_take(*case.take))
            if name != "shading"
            else {}
        )
        errors = "".join(
            f", {key} {scores[key]:.3f}"
            for key in ("surface_mean", "tracking_mean")
            if key in scores
        )
        print(
            f"{name}: {1000 * seconds:.0f} ms, {ratio:.3f} of the baseline, {memory:.0f} MB{errors}"
        )
    if "compiling" in names:
        print(f"compiling: {seconds_to_compile(folder / 'cache'):.0f} s")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("cases", nargs="*", default=[*CASES, "compiling"])
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        main(arguments.cases, arguments.rounds, Path(scratch))
