"""The recorder: a minute of five cameras, and the highest raw rate that it holds.

python benchmarks/record.py [FOLDER ON THE DISK TO TEST]
"""

import os
import sys
import tempfile
import time
from pathlib import Path

import psutil

import studio
from studio.capture.devices.virtual import filming
from studio.capture.recording import record_bank
from studio.simulator.actor import VirtualActor
from studio.simulator.rig import virtual_rig

RAW_SECONDS = 12


def lossless_minute(folder: Path) -> None:
    """Print the drops and the memory of 5 × 640×480 at 60 frames a second."""
    memory = []

    def watch(event: studio.Progress) -> None:
        if event.stage == "record":
            memory.append(psutil.Process().memory_info().rss / 1e6)

    made = studio.record(studio.CameraSetup("virtual:5", fps=60), 60, folder, progress=watch)
    size = sum(path.stat().st_size for path in folder.iterdir())
    print(f"lossless: {made.frames} frames, {sum(c.dropped for c in made.cameras)} dropped")
    print(f"  memory {memory[len(memory) // 12]:.0f} MB at 5 s, {memory[-1]:.0f} MB at the end")
    print(f"  fullest queue {made.largest_backlog:.0%}, {size / (3600 * 5 * 640 * 480):.0%} of raw")


def disk_speed(folder: Path) -> float:
    """Bytes a second over four gigabytes, until they are on the disk."""
    block = os.urandom(2**23)
    with tempfile.TemporaryFile(dir=folder, buffering=0) as file:
        started = time.perf_counter()
        written = sum(file.write(block) for _ in range(512))
        os.fsync(file.fileno())
        return written / (time.perf_counter() - started)


def highest_raw_rate(folder: Path) -> None:
    """Step down from the disk's speed until nothing is dropped, and the cache hides no backlog."""
    speed, scene = disk_speed(folder), VirtualActor(virtual_rig(5, (1600, 1200)))
    scene.most_pictures = 3
    for share in (1.0, 0.9, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3):
        bank = filming(scene, min(round(share * speed / (5 * 1600 * 1200)), 500))
        with tempfile.TemporaryDirectory(dir=folder) as take:
            started = time.perf_counter()
            made = record_bank(bank, RAW_SECONDS, Path(take), "raw")
            os.sync()
            held = made.frames * 5 * 1600 * 1200 / (time.perf_counter() - started)
        if not any(camera.dropped for camera in made.cameras):
            print(f"raw: 5 × 1600×1200 at {bank.rate} a second with no drop")
            print(f"  {held / 1e6:.0f} MB/s until synced: {held / speed:.0%} of {speed / 1e6:.0f}")
            return
    print(f"raw: frames are dropped even at 30% of {speed / 1e6:.0f} MB/s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(dir=sys.argv[1] if sys.argv[1:] else None) as scratch:
        lossless_minute(Path(scratch, "minute"))
        highest_raw_rate(Path(scratch))
