"""Putting an export in its place, whole or not at all, without harming what is not ours."""

import re
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from calibration.errors import MienError
from calibration.files import atomic_path, refuse_unless_ours


@contextmanager
def file_destination(out: Path, overwrite: bool) -> Iterator[Path]:
    """A path to write, which becomes `out` if the block ends well."""
    if out.is_dir():
        raise MienError(f"{out} is a folder. Give --out a file's name.")
    if not overwrite:
        refuse_unless_ours(out)
    out.parent.mkdir(parents=True, exist_ok=True)
    with atomic_path(out) as draft:
        yield draft


@contextmanager
def sequence_destination(out: Path, extension: str, overwrite: bool) -> Iterator[Path]:
    """A folder to fill, whose files replace the sequence in `out` if the block ends well.

    Other files in `out` are never touched, even with `overwrite`.
    """
    if out.exists() and not out.is_dir():
        raise MienError(f"{out} is a file, and a sequence needs a folder. Choose another --out.")
    pattern = re.compile(rf"frame_\d{{6,}}\.{extension}")
    existed = out.exists()
    earlier = {path for path in out.glob("frame_*") if pattern.fullmatch(path.name)}
    if not overwrite:
        for path in sorted(earlier):
            refuse_unless_ours(path)
    # Inside an existing folder, the draft is sure to be on the same disk and writable.
    draft = (out if existed else out.parent) / f".{uuid.uuid4().hex}.partial"
    draft.mkdir(parents=True)
    try:
        yield draft
        if not existed:
            draft.rename(out)
            return
        for path in sorted(draft.iterdir()):
            path.replace(out / path.name)
            earlier.discard(out / path.name)
        for path in earlier:  # they would play as part of the new sequence
            path.unlink()
    finally:
        shutil.rmtree(draft, ignore_errors=True)
