"""How much a disk holds, and how fast it takes it."""

import os
import shutil
import tempfile
import time
from pathlib import Path

from calibration.files import cannot_write

RESERVE_BYTES = 256 * 2**20  # left free, so that the files can be closed and the system goes on

_BLOCK_BYTES = 8 * 2**20
_TRIAL_SECONDS = 0.5
_measured: dict[int, float] = {}


def free_bytes(folder: Path) -> int:
    """What may still be recorded into a folder, which need not exist yet."""
    return max(shutil.disk_usage(_existing(folder)).free - RESERVE_BYTES, 0)


def write_speed(folder: Path, most_bytes: int = 2**27) -> float:
    """Bytes a second that really reach the disk. Each disk is tried once."""
    folder = _existing(folder)
    if (disk := folder.stat().st_dev) not in _measured:
        block, written = os.urandom(_BLOCK_BYTES // 64) * 64, 0
        most_bytes = min(most_bytes, free_bytes(folder))
        try:
            with tempfile.TemporaryFile(dir=folder, buffering=0) as file:
                started = time.perf_counter()
                while not written or (
                    written < most_bytes and time.perf_counter() - started < _TRIAL_SECONDS
                ):
                    written += file.write(block)
                os.fsync(file.fileno())
                _measured[disk] = written / (time.perf_counter() - started)
        except OSError as error:
            raise cannot_write(folder, error) from error
    return _measured[disk]


def _existing(folder: Path) -> Path:
    return next(path for path in (folder.absolute(), *folder.absolute().parents) if path.exists())
