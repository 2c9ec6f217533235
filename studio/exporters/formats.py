"""The table of export formats. A new one is a writer and a row here."""

from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

from calibration.errors import MienError
from studio.exporters.axes import MILLIMETRES, PRESETS, UP_AXES, Axes


@dataclass(frozen=True)
class Format:
    """One kind of export.

    Attributes:
        name: its extension, and its name for `--format`.
        title: what it is, for a list on screen.
        writer: the module and function that write an `Animation` to a path, imported when used.
        sequence: if the path is a folder to hold a file for each frame, their extension.
        uses_camera: whether it looks through one of the rig's cameras.
        solved: whether it needs the solve stage.
        detail: "mesh" if detail goes into the dense mesh, or "maps" if it is what is written.
        head: whether it can hold the whole head.
        axes: its usual ones, if they can be chosen.
        records_up: whether its importers learn the up axis from the file, and do not assume y.
    """

    name: str
    title: str
    writer: str
    sequence: str = ""
    uses_camera: bool = False
    solved: bool = False
    detail: str = ""
    head: bool = False
    axes: Axes | None = None
    records_up: bool = False

    def axes_for(self, preset: str | None, units: str | None, up: str | None) -> Axes:
        """Those of a program's `preset`, or the usual ones, but for `units` and `up` if given."""
        for kind, value, choices in (
            ("preset", preset, PRESETS),
            ("unit", units, tuple(MILLIMETRES)),
            ("up axis", up, UP_AXES),
        ):
            if value not in (None, *choices):
                raise MienError(f"There is no {kind} {value!r}. Choose from {', '.join(choices)}.")
        if self.axes is None:
            if units or up:
                raise MienError(f"{self.name} has no choice of units or up axis. Leave them out.")
            return Axes()
        usual = self.axes
        if preset:
            z_up = self.records_up and preset != "maya"
            usual = Axes("m" if preset == "blender" else "cm", "z" if z_up else "y")
        return Axes(units or usual.units, up or usual.up)

    def write(self, animation: object, path: Path) -> None:
        """Write it, with `SIGNATURE` near the start or end of each file that can hold it."""
        module, function = self.writer.split(".")
        getattr(import_module(f"studio.exporters.{module}"), function)(animation, path)


def _mesh(name: str, title: str, writer: str, units: str, **more: Any) -> Format:
    """One that holds each frame's vertices, in the upright scene."""
    return Format(name, title, writer, detail="mesh", head=True, axes=Axes(units), **more)


FORMATS = {
    one.name: one
    for one in (
        Format("npz", "NumPy arrays (.npz)", "npz.write_npz", detail="mesh", head=True),
        _mesh(
            "usdc",
            "USD with texture, eyes and cameras (.usdc)",
            "usd.write_usd",
            "cm",
            solved=True,
            records_up=True,
        ),
        _mesh("abc", "Alembic cache with cameras (.abc)", "alembic.write_abc", "cm"),
        Format("glb", "glTF rig with animation (.glb)", "gltf.write_glb", solved=True, head=True),
        _mesh("pc2", "Point cache with its OBJ (.pc2)", "meshes.write_pc2", "mm"),
        Format("csv", "Live Link Face curves (.csv)", "livelink.write_csv", solved=True),
        Format("wav", "Sound (.wav)", "wav.write_wav"),
        Format("mp4", "Preview video (.mp4)", "video.write_mp4", uses_camera=True, detail="mesh"),
        Format("png", "Texture (.png)", "textures.write_texture", head=True),
        _mesh("obj", "OBJ sequence", "meshes.write_obj_sequence", "mm", sequence="obj"),
        _mesh("ply", "PLY sequence", "meshes.write_ply_sequence", "mm", sequence="ply"),
        Format("textures", "A texture for each frame", "textures.write_texture_sequence", "png"),
        Format(
            "displacement",
            "A displacement map for each frame",
            "maps.write_displacement",
            "png",
            detail="maps",
        ),
        Format(
            "normals", "A normal map for each frame", "maps.write_normals", "png", detail="maps"
        ),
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
        files = ", ".join(f".{one.name}" for one in FORMATS.values() if not one.sequence)
        folders = "|".join(one.name for one in FORMATS.values() if one.sequence)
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
