"""The table of export formats. A new one is a writer and a row here."""

from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

from calibration.errors import MienError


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
    """

    name: str
    title: str
    writer: str
    sequence: str = ""
    uses_camera: bool = False
    solved: bool = False
    detail: str = ""

    def write(self, animation: object, path: Path) -> None:
        """Write it, with `SIGNATURE` near the start or end of each file that can hold it."""
        module, function = self.writer.split(".")
        getattr(import_module(f"studio.exporters.{module}"), function)(animation, path)


FORMATS = {
    one.name: one
    for one in (
        Format("npz", "NumPy arrays (.npz)", "npz.write_npz", detail="mesh"),
        Format(
            "usdc",
            "USD with texture, eyes and cameras (.usdc)",
            "usd.write_usd",
            solved=True,
            detail="mesh",
        ),
        Format("glb", "glTF rig with animation (.glb)", "gltf.write_glb", solved=True),
        Format("pc2", "Point cache with its OBJ (.pc2)", "meshes.write_pc2", detail="mesh"),
        Format("csv", "Live Link Face curves (.csv)", "livelink.write_csv", solved=True),
        Format("mp4", "Preview video (.mp4)", "video.write_mp4", uses_camera=True, detail="mesh"),
        Format("png", "Texture (.png)", "textures.write_texture"),
        Format("obj", "OBJ sequence", "meshes.write_obj_sequence", "obj", detail="mesh"),
        Format("ply", "PLY sequence", "meshes.write_ply_sequence", "ply", detail="mesh"),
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
