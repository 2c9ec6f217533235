"""Rig files. Mien's own, rig.toml, has Anipose's layout; docs/calibration.md lists the others."""

import re
from dataclasses import replace
from pathlib import Path

from calibration.camera import Rig
from calibration.errors import MienError
from calibration.files import read_text, refuse_unless_ours, write_atomically
from calibration.formats import anipose, colmap, metashape, opencv
from calibration.formats.entries import UNKNOWN_SIZE
from calibration.report import Report

FORMATS = ("anipose", "opencv", "colmap")

_LIMIT_BYTES = 16 * 2**20


def read_rig(path: str | Path, *, size: tuple[int, int] | None = None) -> Rig:
    """The rig in a file of any supported format, or in a COLMAP folder.

    `size` is the pictures' width and height, for a file that does not give them.
    """
    rig = read_cameras(Path(path))
    if all(camera.size != UNKNOWN_SIZE for camera in rig):
        return rig
    if size is None:
        raise MienError(f"{path} does not give the pictures' size. Add it: --size 1920x1080.")
    sized = (replace(c, size=size) if c.size == UNKNOWN_SIZE else c for c in rig)
    return replace(rig, cameras=tuple(sized))


def read_cameras(path: Path, *, lenses_only: bool = False) -> Rig:
    """As `read_rig`, but a size may be `UNKNOWN_SIZE`, and with `lenses_only` a pose unknown."""
    if path.is_dir():
        if (path / "rig.toml").exists():
            return read_cameras(path / "rig.toml")
        return colmap.read(path)
    if path.stem in ("cameras", "images", "points3D") and path.suffix in (".txt", ".bin"):
        return colmap.read(path.parent)
    text = read_text(path, limit=_LIMIT_BYTES)
    if not text.strip():
        raise MienError(f"{path} is empty. Check that it is a finished calibration.")
    if re.search("<!(DOCTYPE|ENTITY)", text, re.IGNORECASE):
        raise MienError(f"{path} declares XML entities, which no calibration needs. Remove them.")
    if text.lstrip().startswith("<") and "<opencv_storage" not in text:
        return metashape.parse(text.lstrip(), path)
    if text.lstrip().startswith(("%YAML", "<")) or path.suffix.lower() in opencv.SUFFIXES:
        return opencv.parse(text, path, lenses_only=lenses_only)
    return anipose.parse(text, path)


def read_report(path: Path) -> Report | None:
    """The report that was stored with a rig when it was calibrated, if any."""
    is_ours = path.is_file() and path.suffix.lower() == ".toml"
    return anipose.parse_report(read_text(path, limit=_LIMIT_BYTES), path) if is_ours else None


def write_rig(
    rig: Rig,
    path: str | Path,
    *,
    format: str | None = None,
    report: Report | None = None,
    overwrite: bool = True,
) -> None:
    """Write a rig, each file whole or not at all.

    Args:
        rig: the cameras.
        path: a file, or a folder for COLMAP.
        format: "anipose", "opencv" or "colmap"; by default, what the extension says.
        report: stored with the rig, in Anipose's layout only.
        overwrite: whether to replace a file that Mien did not write.
    """
    path, suffix = Path(path), Path(path).suffix.lower()
    implied = "anipose" if suffix == ".toml" else "opencv" if suffix in opencv.SUFFIXES else None
    match format or implied:
        case "anipose":
            files = {path: anipose.format_rig(rig, report)}
        case "opencv":
            files = {path: opencv.format_rig(rig, suffix if implied == "opencv" else ".yml")}
        case "colmap":
            files = {path / name: text for name, text in colmap.format_rig(rig).items()}
        case _:
            raise MienError(
                f"Cannot tell how to write {path}. End its name in .toml, .yml or .xml, or choose "
                f"a --format from {', '.join(FORMATS)}."
            )
    for file in () if overwrite else files:
        refuse_unless_ours(file)
    for file, text in files.items():
        write_atomically(file, text.encode())
