"""A JPEG's size and orientation from its header, since decoding a large one is slow."""

import os
import struct
from typing import BinaryIO, NamedTuple

from studio.footage.orientation import Orientation

_START_OF_IMAGE = b"\xff\xd8"
_START_OF_FRAME = frozenset(range(0xFFC0, 0xFFD0)) - {0xFFC4, 0xFFC8, 0xFFCC}
_APPLICATION_1 = 0xFFE1
_EXIF = b"Exif\0\0"
_ORIENTATION_TAG = 0x0112


class JpegHeader(NamedTuple):
    """The size as stored, and how to display it."""

    width: int
    height: int
    orientation: Orientation


def read_header(file: BinaryIO) -> JpegHeader | None:
    """The header, or None if the file is not a well-formed JPEG."""
    if file.read(2) != _START_OF_IMAGE:
        return None
    orientation = Orientation()
    try:
        while True:
            marker, length = struct.unpack(">HH", file.read(4))
            if not 0xFF00 < marker < 0xFFFF or length < 2:
                return None
            if marker in _START_OF_FRAME:
                height, width = struct.unpack(">xHH", file.read(5))
                return JpegHeader(width, height, orientation)
            if marker != _APPLICATION_1:
                file.seek(length - 2, os.SEEK_CUR)
            elif (segment := file.read(length - 2)).startswith(_EXIF):
                orientation = Orientation.from_exif(_orientation_tag(segment[len(_EXIF) :]))
    except struct.error:
        return None


def _orientation_tag(tiff: bytes) -> int:
    order = "<" if tiff.startswith(b"II") else ">"
    try:
        (directory,) = struct.unpack_from(f"{order}I", tiff, 4)
        (entries,) = struct.unpack_from(f"{order}H", tiff, directory)
        for entry in range(entries):
            tag, value = struct.unpack_from(f"{order}H6xH", tiff, directory + 2 + 12 * entry)
            if tag == _ORIENTATION_TAG:
                return value
    except struct.error:
        pass  # Viewers show a picture with broken EXIF as it is stored.
    return 1
