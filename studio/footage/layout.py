"""Finding each camera's files in a take."""

import os
import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path

from calibration.errors import MienError
from calibration.files import cannot_read
from studio.footage.limits import MOST_CAMERAS

VIDEO_SUFFIXES = frozenset(
    {".avi", ".m2ts", ".m4v", ".mkv", ".mov", ".mp4", ".mts", ".mxf", ".nut", ".ts", ".webm"}
    | {".mpeg", ".mpg"}
)
IMAGE_SUFFIXES = frozenset(
    {".bmp", ".jpeg", ".jpg", ".pgm", ".png", ".ppm", ".tif", ".tiff", ".webp"}
)

_DEVICES = re.compile(r"con|prn|aux|nul|(com|lpt)\d", re.IGNORECASE)  # reserved on Windows
_LAYOUT = "A take is a folder with one video, one folder of images or one photograph per camera."
# What archivers and file servers leave behind; these hold images too.
_SYSTEM_FOLDERS = frozenset({"__MACOSX", "@eaDir", "$RECYCLE.BIN", "System Volume Information"})


def find_cameras(
    take: Path, wanted: Sequence[str] | None = None, photographs_of_one: bool = False
) -> dict[str, Path]:
    """Each camera's video, folder or photograph, in the order of `wanted` or else of the names."""
    found = _candidates(take, photographs_of_one)
    if wanted is not None:
        found = {name: found[name] for name in chosen_names(wanted, list(found), take)}
    if len(found) > MOST_CAMERAS:
        raise MienError(
            f"{take} would have {len(found)} cameras, and the limit is {MOST_CAMERAS}. "
            "If these are one camera's frames, put them in a folder named after it."
        )
    for name, paths in found.items():
        if len(paths) > 1:
            raise MienError(
                f"{take} has footage of {name} more than once: "
                f"{', '.join(path.name for path in paths)}. Keep one and move the rest away."
            )
    return {name: paths[0] for name, paths in found.items()}


def check_name(name: str) -> str:
    """A camera's name, if its video can be named after it on every system."""
    if not re.fullmatch(
        r'[^.\s<>:"/\\|?*,\0-\x1f][^<>:"/\\|?*,\0-\x1f]{0,59}', name
    ) or _DEVICES.fullmatch(name):
        raise MienError(
            f"{name!r} cannot name a camera's file. Use up to 60 letters, digits and spaces."
        )
    return _composed(name)


def is_video(path: Path) -> bool:
    """Whether a camera's footage is a video. A file of unknown suffix is tried as one."""
    return path.suffix.lower() not in IMAGE_SUFFIXES and not path.is_dir()


def images_in(path: Path) -> list[Path]:
    """A folder's images in the order that a person would put them, or one photograph alone."""
    if not path.is_dir():
        return [path]
    return [entry for entry in _visible(path) if entry.suffix.lower() in IMAGE_SUFFIXES]


def _candidates(take: Path, photographs_of_one: bool) -> dict[str, list[Path]]:
    if take.is_file():
        return {_composed(take.stem): [take]}
    if take.exists() and not take.is_dir():
        raise MienError(f"{take} is a device or pipe. {_LAYOUT}")
    clips: dict[str, list[Path]] = {}
    stills: dict[str, list[Path]] = {}
    for entry in _visible(take):
        if entry.is_dir():
            if _holds_images(entry):
                clips.setdefault(_composed(entry.name), []).append(entry)
        elif entry.suffix.lower() in VIDEO_SUFFIXES:
            clips.setdefault(_composed(entry.stem), []).append(entry)
        elif entry.suffix.lower() in IMAGE_SUFFIXES:
            stills.setdefault(_composed(entry.stem), []).append(entry)
    if not clips and not stills:
        raise MienError(f"{take} holds no videos or images. {_LAYOUT}")
    if photographs_of_one:
        stills = {_composed(take.resolve().name): [take]}
    # Beside videos or folders, a loose image is a thumbnail or a slate.
    return clips or stills


def _holds_images(folder: Path) -> bool:
    try:
        with os.scandir(folder) as entries:
            return any(
                _is_visible(entry) and Path(entry.name).suffix.lower() in IMAGE_SUFFIXES
                for entry in entries
            )
    except OSError as error:
        raise cannot_read(folder, error) from error


def chosen_names(wanted: Sequence[str], present: list[str], take: Path) -> list[str]:
    """The `wanted` cameras, each of which must be `present` and be named once."""
    names = [_composed(name) for name in wanted]
    choices = f"Choose from {', '.join(present)}."
    if not names:
        raise MienError(f"No camera of {take} was chosen. {choices}")
    for name in names:
        if name not in present:
            raise MienError(f"{take} has no footage of camera {name!r}. {choices}")
        if names.count(name) > 1:
            raise MienError(f"Camera {name!r} was chosen twice. Name each camera once.")
    return names


def _visible(folder: Path) -> list[Path]:
    try:
        with os.scandir(folder) as entries:
            names = [entry.name for entry in entries if _is_visible(entry)]
    except OSError as error:
        raise cannot_read(folder, error) from error
    return [folder / name for name in sorted(names, key=_natural_order)]


def _is_visible(entry: os.DirEntry[str]) -> bool:
    if entry.name.startswith(".") or entry.name in _SYSTEM_FOLDERS:
        return False
    # A broken link stays, so that it is reported; a pipe would block its reader for ever.
    return entry.is_file() or entry.is_dir() or not Path(entry.path).exists()


def _natural_order(name: str) -> tuple[list[str | int], str]:
    parts = re.split(r"(\d+)", _composed(name).casefold())
    return [int(part) if place % 2 else part for place, part in enumerate(parts)], name


def _composed(name: str) -> str:
    """One spelling for accents, which macOS stores apart from their letters."""
    return unicodedata.normalize("NFC", name)
