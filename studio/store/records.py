"""A record: named arrays in one uncompressed .npz, whose checksums are verified on every read."""

import io
import uuid
import zipfile
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from numpy.lib import format as npy
from numpy.typing import ArrayLike

from calibration.errors import MienError

Record = dict[str, np.ndarray]

PARTIAL_SUFFIX = ".partial"

# What zipfile and NumPy raise, between them, for a missing file or for changed bytes.
_UNREADABLE = (zipfile.BadZipFile, FileNotFoundError, EOFError, ValueError, RuntimeError)


class DamagedRecordError(MienError):
    """A stored record is missing, or is not what was written."""


def write_record(path: Path, arrays: Mapping[str, ArrayLike]) -> None:
    """Store arrays so that a reader sees all of them or none.

    There is no fsync, which would cost more than tracking a frame on a slow disk: a record torn
    by a power cut fails its checksums and is computed again.
    """
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                npy.write_array(member, np.asarray(array), allow_pickle=False)
        archive.comment = _count(archive)
    partial = path.with_name(f".{uuid.uuid4().hex}{PARTIAL_SUFFIX}")
    try:
        partial.write_bytes(packed.getbuffer())
        partial.replace(path)
    except OSError as error:
        raise MienError(
            f"Cannot write {path}: {error.strerror}. "
            "Check the disk's free space and permissions, then run again to resume."
        ) from error
    finally:
        partial.unlink(missing_ok=True)


def read_record(path: Path) -> Record:
    """The arrays of a record; raises `DamagedRecordError` rather than return wrong numbers."""
    members = _checked_members(path)
    try:
        return {
            name.removesuffix(".npy"): npy.read_array(io.BytesIO(data), allow_pickle=False)
            for name, data in members.items()
        }
    except ValueError as error:
        raise _damaged(path) from error


def is_intact(path: Path) -> bool:
    """Whether a record is there and passes its checksums."""
    try:
        _checked_members(path)
    except DamagedRecordError:
        return False
    return True


def _checked_members(path: Path) -> dict[str, bytes]:
    try:
        with zipfile.ZipFile(io.BytesIO(path.read_bytes())) as archive:
            stored = all(info.compress_type == zipfile.ZIP_STORED for info in archive.infolist())
            if stored and archive.comment == _count(archive):
                return {name: archive.read(name) for name in archive.namelist()}
    except (*_UNREADABLE, OverflowError) as error:
        raise _damaged(path) from error
    raise _damaged(path)


def _count(archive: zipfile.ZipFile) -> bytes:
    """No checksum covers a zip's directory, so the comment says how many entries it must have."""
    return b"%d arrays" % len(archive.infolist())


def _damaged(path: Path) -> DamagedRecordError:
    return DamagedRecordError(
        f"{path} is missing or damaged. Run the reconstruction again to recompute it."
    )
