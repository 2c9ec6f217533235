"""OBJ and PLY sequences, and a PC2 cache with its base OBJ. All in millimetres."""

import re
import struct
from pathlib import Path

import numpy as np

from calibration.files import SIGNATURE
from recon.mesh.polygons import Polygons
from studio.exporters.animation import Animation, Pose
from studio.exporters.textures import write_texture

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
    """Write frame_NNNNNN.obj, numbered as in the take, with one material."""
    material, faces = _material(animation, folder / "face"), _obj_faces(animation.polygons)
    for pose in animation.poses():
        _write_obj(folder / f"frame_{pose.frame:06d}.obj", pose, material, faces)


def write_pc2(animation: Animation, path: Path) -> None:
    """Write the point cache, and beside it the OBJ of its first frame."""
    material, faces = _material(animation, path.with_suffix("")), _obj_faces(animation.polygons)
    _write_obj(path.with_suffix(".obj"), animation.pose(animation.frames[0]), material, faces)
    with path.open("wb") as file:
        counts = animation.vertex_count, animation.frames[0], 1, len(animation.frames)
        file.write(struct.pack("<12siiffi", b"POINTCACHE2", 1, *counts))
        for pose in animation.poses():
            file.write(pose.in_scene.astype("<f4").tobytes())
        file.write(SIGNATURE.encode())  # readers stop at the counted frames


def write_ply_sequence(animation: Animation, folder: Path) -> None:
    """Write frame_NNNNNN.ply, numbered as in the take. A vertex on a seam keeps one of its UVs."""
    polygons = animation.polygons
    loops = np.split(polygons.corners.astype("<i4"), np.cumsum(polygons.sizes)[:-1])
    faces = b"".join(bytes([len(loop)]) + loop.tobytes() for loop in loops)
    uv = polygons.uv_by_vertex(animation.vertex_count)
    for pose in animation.poses():
        header = _PLY_HEADER.format(about=_about(pose), vertices=len(uv), faces=len(loops))
        vertices = np.c_[pose.in_scene, uv].astype("<f4").tobytes()
        (folder / f"frame_{pose.frame:06d}.ply").write_bytes(header.encode() + vertices + faces)


def _material(animation: Animation, stem: Path) -> str:
    """Write the material and its texture; returns their name, in which OBJ allows no spaces."""
    name = re.sub(r"[\s#]", "_", stem.name)
    write_texture(animation, stem.with_name(f"{name}.png"))
    text = f"# {SIGNATURE}\nnewmtl skin\nKd 1 1 1\nmap_Kd {name}.png\n"
    stem.with_name(f"{name}.mtl").write_bytes(text.encode())
    return name


def _obj_faces(polygons: Polygons) -> str:
    pattern = "".join("f" + " %d/%d" * size + "\n" for size in polygons.sizes.tolist())
    corners = np.c_[polygons.corners, polygons.uv_corners].ravel() + 1
    return (
        _lines("vt %.6f %.6f", polygons.uv)
        + "usemtl skin\ns 1\n"
        + pattern % tuple(corners.tolist())
    )


def _write_obj(path: Path, pose: Pose, material: str, faces: str) -> None:
    positions = _lines("v %.4f %.4f %.4f", pose.in_scene)
    path.write_bytes(
        f"# {_about(pose)}\nmtllib {material}.mtl\no face\n{positions}{faces}".encode()
    )


def _about(pose: Pose) -> str:
    return f"{SIGNATURE}: frame {pose.frame}, millimetres" + ", tracking lost" * pose.mesh.lost


def _lines(pattern: str, rows: np.ndarray) -> str:
    return (f"{pattern}\n" * len(rows)) % tuple(rows.ravel().tolist())
