"""OBJ and PLY sequences, and a PC2 cache with its base OBJ."""

import re
import struct
from pathlib import Path

import numpy as np

from calibration.files import SIGNATURE
from recon.mesh.polygons import Polygons
from studio.exporters.animation import Animation, Pose
from studio.exporters.axes import MILLIMETRES
from studio.exporters.materials import face_sets, materials_of
from studio.exporters.textures import write_texture

_DECIMALS = 4  # of a millimetre
_PLY_HEADER = """\
ply
format binary_little_endian 1.0
comment {about}
element vertex {vertices}
property float x
property float y
property float z
property float s
property float t
element face {faces}
property list uchar int vertex_indices
end_header
"""


def write_obj_sequence(animation: Animation, folder: Path) -> None:
    """Write frame_NNNNNN.obj, numbered as in the take, with one library of materials."""
    library, faces = _materials(animation, folder / "face"), _obj_faces(animation.polygons)
    for pose in animation.poses():
        _write_obj(folder / f"frame_{pose.frame:06d}.obj", animation, pose, library, faces)


def write_pc2(animation: Animation, path: Path) -> None:
    """Write the point cache, and beside it the OBJ of its first frame."""
    library, faces = _materials(animation, path.with_suffix("")), _obj_faces(animation.polygons)
    first = animation.pose(animation.frames[0])
    _write_obj(path.with_suffix(".obj"), animation, first, library, faces)
    with path.open("wb") as file:
        counts = animation.vertex_count, animation.frames[0], 1, len(animation.frames)
        file.write(struct.pack("<12siiffi", b"POINTCACHE2", 1, *counts))
        for pose in animation.poses():
            file.write(animation.axes.points(pose.in_scene).astype("<f4").tobytes())
        file.write(SIGNATURE.encode())  # readers stop at the counted frames


def write_ply_sequence(animation: Animation, folder: Path) -> None:
    """Write frame_NNNNNN.ply, numbered as in the take. A vertex on a seam keeps one of its UVs."""
    polygons = animation.polygons
    loops = np.split(polygons.corners.astype("<i4"), np.cumsum(polygons.sizes)[:-1])
    faces = b"".join(bytes([len(loop)]) + loop.tobytes() for loop in loops)
    uv = polygons.uv_by_vertex(animation.vertex_count)
    for pose in animation.poses():
        header = _PLY_HEADER.format(
            about=_about(animation, pose), vertices=len(uv), faces=len(loops)
        )
        vertices = np.c_[animation.axes.points(pose.in_scene), uv].astype("<f4").tobytes()
        (folder / f"frame_{pose.frame:06d}.ply").write_bytes(header.encode() + vertices + faces)


def _materials(animation: Animation, stem: Path) -> str:
    """Write the materials and their textures; returns their name, in which OBJ allows no spaces."""
    name = re.sub(r"[\s#]", "_", stem.name)
    write_texture(animation, texture := stem.with_name(f"{name}.png"))
    text = "".join(
        f"newmtl {one.name}\nKd 1 1 1\nmap_Kd {one.picture(texture, animation.tiles)}\n"
        for one in materials_of(animation.polygons)
    )
    stem.with_name(f"{name}.mtl").write_bytes(f"# {SIGNATURE}\n{text}".encode())
    return name


def _obj_faces(polygons: Polygons) -> str:
    """The faces keep their order, so a group or a material is named wherever it begins."""
    corners = np.c_[polygons.corners, polygons.uv_corners] + 1
    loops = np.split(corners.ravel(), 2 * np.cumsum(polygons.sizes)[:-1])
    lines = [("f" + " %d/%d" * (len(loop) // 2) + "\n") % tuple(loop.tolist()) for loop in loops]
    materials = {one.name: one.faces for one in materials_of(polygons)}
    for word, sets in (("usemtl", materials), ("g", face_sets(polygons.groups))):
        for name, faces in sets.items():
            for first in np.setdiff1d(faces, faces + 1):
                lines[first] = f"{word} {name}\n{lines[first]}"
    return _lines("vt %.6f %.6f", polygons.uv) + "s 1\n" + "".join(lines)


def _write_obj(path: Path, animation: Animation, pose: Pose, library: str, faces: str) -> None:
    decimals = _DECIMALS + round(np.log10(MILLIMETRES[animation.axes.units]))
    positions = _lines("v" + f" %.{decimals}f" * 3, animation.axes.points(pose.in_scene))
    path.write_bytes(
        f"# {_about(animation, pose)}\nmtllib {library}.mtl\no face\n{positions}{faces}".encode()
    )


def _about(animation: Animation, pose: Pose) -> str:
    label, lost = animation.result.timecode.label(pose.frame), ", tracking lost" * pose.mesh.lost
    return f"{SIGNATURE}: frame {pose.frame}, {animation.axes}, timecode {label}{lost}"


def _lines(pattern: str, rows: np.ndarray) -> str:
    return (f"{pattern}\n" * len(rows)) % tuple(rows.ravel().tolist())
