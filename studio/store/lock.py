"""One writer for each result. The system holds the lock, so a killed run leaves none behind."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from calibration.errors import MienError

LOCK_FILE = ".lock"

_OUTLAST_READERS = 0.5  # seconds; a reader holds the lock for an instant to see if it is free


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Be the only writer of a result folder."""
    lock = FileLock(folder / LOCK_FILE)
    try:
        lock.acquire(timeout=_OUTLAST_READERS)
    except Timeout:
        raise MienError(
            f"Another run is writing to {folder}. Wait for it, stop it, or choose another --out."
        ) from None
    try:
        yield
    finally:
        lock.release()


def is_locked(folder: Path) -> bool:
    """Whether a run is writing to a result folder now."""
    try:
        with FileLock(folder / LOCK_FILE, timeout=0):
            return False
    except Timeout:
        return True
    except OSError:  # a folder that we may only read
        return False
