"""Tracking on one and on two single-threaded Dask workers, beside the sequential run.

python benchmarks/cluster.py [TAKE]
"""

import sys
import tempfile
from pathlib import Path

from shared_tools import find_take, mien, score

import studio
from studio.pipeline.cluster import local_workers

SHOWN = ("surface_mean", "tracking_mean", "tracking_last_frame", "jitter")


def measure(name: str, take: Path, *options: str) -> float:
    """Print one run's figures; returns its seconds of tracking."""
    with tempfile.TemporaryDirectory() as folder:
        mien("reconstruct", take, "--out", folder, *options)
        result = studio.open_result(folder)
        scores, seconds = score(result, take), result.stages["track"].status.seconds
    print(
        f"{name}: tracking {seconds:.1f} s,", ", ".join(f"{key} {scores[key]:.3f}" for key in SHOWN)
    )
    return seconds


if __name__ == "__main__":
    footage, took = find_take(sys.argv[1] if sys.argv[1:] else "studio"), {}
    measure("sequential", footage)
    for count in (1, 2):
        with local_workers(count) as workers:
            took[count] = measure(
                f"{count} workers", footage, "--scheduler", workers.scheduler_address
            )
    print(f"two workers are {took[1] / took[2]:.2f} times as fast as one")
