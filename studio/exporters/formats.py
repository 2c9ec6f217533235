"""The table of export formats. A new one is a writer and a row here."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from calibration.errors import MienError
from studio.exporters.clip import Clip
from studio.exporters.meshes import write_obj_sequence, write_ply_sequence
from studio.exporters.npz import write_npz
from studio.exporters.video import write_mp4


@dataclass(frozen=True)
class Format:
    """One kind of export.

    Attributes:
        name: its extension, and its name for `--format`.
        title: what it is, for a list on screen.
        write: writes a clip to a path, with `SIGNATURE` near the start or end of each file.
        sequence: whether the path is a folder, to hold a file for each frame.
        uses_camera: whether it looks through one of the rig's cameras.
    """

    name: str
    title: str
    write: Callable[[Clip, Path], None]
    sequence: bool = False
    uses_camera: bool = False


FORMATS = {
    one.name: one
    for one in (
        Format("npz", "NumPy arrays (.npz)", write_npz),
        Format("mp4", "Preview video (.mp4)", write_mp4, uses_camera=True),
        Format("obj", "OBJ sequence", write_obj_sequence, sequence=True),
        Format("ply", "PLY sequence", write_ply_sequence, sequence=True),
    )
}


def choose_format(out: Path, name: str | None) -> Format:
    """The format that is named, or else the one that the extension of `out` stands for."""
    implied = FORMATS.get(out.suffix.lower().removeprefix("."))
    if name is not None:
        named = FORMATS.get(name.lower())
        if named is None:
            raise MienError(f"There is no format {name!r}. Choose from {', '.join(FORMATS)}.")
        if implied not in (None, named):
            raise MienError(f"{out} is not a name for {named.name}. Change --out or --format.")
        return named
    if implied is None:
        files = " or ".join(f".{one.name}" for one in FORMATS.values() if not one.sequence)
        folders = " or ".join(one.name for one in FORMATS.values() if one.sequence)
        raise MienError(
            f"The name {out} does not say which format to write. End it in {files}, "
            f"or name a folder and add --format {folders}."
        )
    if implied.sequence:
        raise MienError(
            f"{implied.name.upper()} is written as a file for each frame. "
            f"Use --out {out.with_suffix('')} --format {implied.name} to fill a folder."
        )
    return implied
