"""Reading the text files that people bring, and writing files that are whole or absent."""

import codecs
import errno
import os
import secrets
import stat
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from calibration.errors import MienError

TEXT_LIMIT_BYTES = 64 * 2**20
# Every exported file carries this, which is how a later export knows that it may replace it.
SIGNATURE = "Exported by Mien"

_SIGNED_WITHIN = 4096  # bytes from either end of a file

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_text(path: Path, *, limit: int = TEXT_LIMIT_BYTES, legacy: bool = False) -> str:
    """A UTF-8, UTF-16 or UTF-32 file of at most `limit` bytes, with every line ending as LF.

    With `legacy`, for a format in which only comments and unused names are not ASCII, any code
    page will do.
    """
    try:
        mode = path.stat().st_mode
        if not stat.S_ISREG(mode):
            kind = "a folder" if stat.S_ISDIR(mode) else "a device or pipe"
            raise MienError(f"{path} is {kind}. Give the path of a file.")
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise cannot_read(path, error) from error
    if len(data) > limit:
        raise MienError(
            f"{path} is larger than {limit / 2**20:g} MiB, the limit for this kind of file. "
            "Check that it is the right one."
        )
    not_text = f"{path} is not UTF-8 or UTF-16 text. If it is the right file, save it as UTF-8."
    try:
        text = data.decode(_encoding_of(data), "replace" if legacy else "strict")
    except UnicodeDecodeError as error:
        raise MienError(not_text) from error
    if "\0" in text:
        raise MienError(not_text)
    return text.replace("\r\n", "\n").replace("\r", "\n")


def parse_toml(text: str, path: Path) -> dict[str, Any]:
    """The tables in the text of a TOML file."""
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise MienError(f"{path} is not valid TOML: {error}. Correct that line.") from error


def cannot_read(path: Path, error: OSError) -> MienError:
    """The message for a file or folder that the system would not let us read."""
    if isinstance(error, FileNotFoundError | NotADirectoryError):
        return MienError(f"{path} does not exist. Check the path.")
    return MienError(
        f"Cannot read {path}: {error.strerror or error}. Check its permissions and its drive."
    )


def write_atomically(path: Path, data: bytes) -> None:
    """Write `data` so that a crash leaves either the old file or the whole new one."""
    with atomic_path(path) as partial:
        partial.write_bytes(data)


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """A hidden file beside `path`, with its suffix, that replaces it if the block succeeds.

    Missing folders are made. An OSError, from the block too, becomes a MienError about `path`.
    """
    if path.is_dir():
        raise MienError(f"Cannot write {path}: it is a folder. Give the name of a file.")
    # The stem is cut so that a name near the system's limit of 255 bytes still fits.
    partial = path.with_name(f".{path.stem[:40]}.{secrets.token_hex(4)}.partial{path.suffix}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        partial.touch(exist_ok=False)
        yield partial
        with partial.open("rb+") as file:
            os.fsync(file.fileno())
        partial.replace(path)
        _sync_folder(path.parent)
    except OSError as error:
        raise cannot_write(path, error) from error
    finally:
        with suppress(OSError):
            partial.unlink()


def refuse_unless_ours(path: Path) -> None:
    """Guard an output: raise if something lies at `path` that does not carry `SIGNATURE`."""
    if not path.exists():
        return
    ends = b""
    if path.is_file():
        with path.open("rb") as file:
            ends = file.read(_SIGNED_WITHIN)
            file.seek(max(path.stat().st_size - _SIGNED_WITHIN, 0))
            ends += file.read()
    if SIGNATURE.encode() not in ends:
        raise MienError(
            f"{path} exists and was not exported by Mien. "
            "Choose another --out, or add --overwrite to replace it."
        )


def cannot_write(path: Path, error: OSError) -> MienError:
    """The message for a file or folder that the system would not let us write."""
    if error.errno in (errno.ENOSPC, errno.EDQUOT):
        return MienError(f"Cannot write {path}: the disk is full. Free some space and try again.")
    return MienError(
        f"Cannot write {path}: {error.strerror or error}. Choose a folder that you can write to."
    )


def _encoding_of(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Our formats begin with an ASCII character, whose other byte in UTF-16 is zero.
    if data[1:2] == b"\0":
        return "utf-16-le"
    return "utf-16-be" if data[:1] == b"\0" else "utf-8"


def _sync_folder(folder: Path) -> None:
    """Make a rename survive a power cut. Windows and some network drives cannot."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
