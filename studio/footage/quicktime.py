"""What a MOV or MP4 file notes that PyAV does not show: its focal length and timecode track."""

import os
import re
import struct
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import BinaryIO

_KEY = b"com.apple.quicktime.camera.focal_length.35mm_equivalent"
_PARENTS = (b"moov", b"trak", b"udta")
_DEEPEST, _MOST_BOXES, _LONGEST_VALUE = 3, 1000, 256
_TEXT, _INTEGERS, _FLOATS = 1, (21, 22), {(23, 4): ">f", (24, 8): ">d"}  # types of value

_Box = tuple[bytes, int, int]  # its type, and the offsets of its content's start and end


def equivalent_focal(path: Path) -> float | None:
    """Millimetres on 35 mm film, from the metadata of the movie or of any of its tracks."""
    with suppress(OSError, struct.error), path.open("rb") as file:
        for meta in _metadata(file, (b"", 0, file.seek(0, os.SEEK_END)), _DEEPEST):
            if (value := _value(file, meta)) is not None:
                return value
    return None


def timecode_track(path: Path) -> tuple[float, float] | None:
    """Its frames a second, which may be half the pictures', and the seconds that an edit trims."""
    with suppress(OSError, struct.error), path.open("rb") as file:
        for track in _within(file, (b"", 0, file.seek(0, os.SEEK_END)), b"moov", b"trak"):
            tables = _within(file, track, b"mdia", b"minf", b"stbl", b"stsd")
            for description in (box for table in tables for box in _children(file, table, 8)):
                if description[0] == b"tmcd":
                    scale, duration = struct.unpack_from(">II", _content(file, description), 16)
                    if 0 < duration <= scale:
                        return scale / duration, _trimmed(file, track)
    return None


def _trimmed(file: BinaryIO, track: _Box) -> float:
    """Seconds into a track's media at which its first edit begins. Version 1 counts in 64 bits."""
    headers, lists = _within(file, track, b"mdia", b"mdhd"), _within(file, track, b"edts", b"elst")
    if not (headers and lists):
        return 0.0
    header, edits = _content(file, headers[0]), _content(file, lists[0])
    (scale,) = struct.unpack_from(">20xI" if header.startswith(b"\1") else ">12xI", header)
    (start,) = struct.unpack_from(">16xq" if edits.startswith(b"\1") else ">12xi", edits)
    return max(start, 0) / max(scale, 1)


def _within(file: BinaryIO, parent: _Box, *path: bytes) -> list[_Box]:
    boxes = [parent]
    for kind in path:
        boxes = [box for one in boxes for box in _children(file, one) if box[0] == kind]
    return boxes


def _children(file: BinaryIO, parent: _Box, skip: int = 0) -> list[_Box]:
    def boxes(at: int, end: int) -> Iterator[_Box]:
        while at + 8 <= end:
            file.seek(at)
            length, kind = struct.unpack(">I4s", file.read(8))
            if length == 1:
                (length,) = struct.unpack(">Q", file.read(8))
            start, at = file.tell(), at + length if length else end
            if not start <= at <= end:
                return
            yield kind, start, at

    return list(islice(boxes(parent[1] + skip, parent[2]), _MOST_BOXES))


def _content(file: BinaryIO, box: _Box) -> bytes:
    file.seek(box[1])
    return file.read(min(box[2] - box[1], _LONGEST_VALUE))


def _metadata(file: BinaryIO, parent: _Box, depth: int) -> Iterator[_Box]:
    for box in _children(file, parent):
        if box[0] == b"meta":
            yield box
        elif box[0] in _PARENTS and depth:
            yield from _metadata(file, box, depth - 1)


def _value(file: BinaryIO, meta: _Box) -> float | None:
    """An item's type is its key's number. In MP4, four bytes of version come first."""
    versioned = _content(file, meta).startswith(bytes(4))
    parts = {box[0]: box for box in _children(file, meta, 4 * versioned)}
    if b"keys" not in parts or b"ilst" not in parts:
        return None
    keys = [_content(file, key) for key in _children(file, parts[b"keys"], 8)]
    for item in _children(file, parts[b"ilst"]):
        if _KEY in keys and int.from_bytes(item[0]) == keys.index(_KEY) + 1:
            return next((_number(_content(file, data)) for data in _children(file, item)), None)
    return None


def _number(data: bytes) -> float | None:
    """After its type and locale comes a number, or text such as "26" or "50.00mm"."""
    kind, value = int.from_bytes(data[:4]), data[8:]
    if kind == _TEXT and (digits := re.match(rb"\d+(\.\d+)?", value)):
        return float(digits[0])
    if layout := _FLOATS.get((kind, len(value))):
        return struct.unpack(layout, value)[0]
    return float(int.from_bytes(value[:8])) if kind in _INTEGERS else None
