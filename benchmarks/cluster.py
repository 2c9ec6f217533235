"""Tracking on one and on two single-threaded Dask workers, beside the sequential run.

    python benchmarks/cluster.py [TAKE]

Each worker is held to a core of its own (Linux only). Otherwise one alone would decode and store on
the other's core.
"""

import os
import sys
import tempfile
from pathlib import Path

import distributed
import psutil

import studio
from benchmarks.shared_tools import find_take, mien, score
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


def hold_to_cores(workers: distributed.LocalCluster) -> None:
    """Every thread of each; later threads inherit it."""
    with distributed.Client(workers) as client:
        processes = client.run(os.getpid).values()
    for process, core in zip(processes, sorted(os.sched_getaffinity(0)), strict=False):
        for thread in psutil.Process(process).threads():
            os.sched_setaffinity(thread.id, {core})


if __name__ == "__main__":
    footage, took = find_take(sys.argv[1] if sys.argv[1:] else "long"), {}
    measure("sequential", footage)
    for count in (1, 2):
        with local_workers(count) as workers:
            hold_to_cores(workers)
            took[count] = measure(
                f"{count} workers", footage, "--scheduler", workers.scheduler_address
            )
    print(f"two workers are {took[1] / took[2]:.2f} times as fast as one")
