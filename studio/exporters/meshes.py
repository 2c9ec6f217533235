"""A mesh file for each frame: OBJ or binary PLY, with quads and texture coordinates."""

from pathlib import Path

import numpy as np

from calibration.files import SIGNATURE
from studio.exporters.clip import Clip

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


def write_obj_sequence(clip: Clip, folder: Path) -> None:
    """Write frame_NNNNNN.obj, numbered as in the take."""
    corners = (clip.result.quads + 1).repeat(2, axis=1)
    topology = (
        _lines("vt %.6f %.6f", clip.result.uv) + "s 1\n" + _lines("f" + " %d/%d" * 4, corners)
    )
    for frame, record in clip.records():
        positions = _lines("v %.4f %.4f %.4f", record["vertices"])
        text = f"# {_about(frame, bool(record['lost']))}\no face\n{positions}{topology}"
        (folder / f"frame_{frame:06d}.obj").write_bytes(text.encode())


def write_ply_sequence(clip: Clip, folder: Path) -> None:
    """Write frame_NNNNNN.ply, numbered as in the take."""
    uv, quads = clip.result.uv, clip.result.quads
    faces = np.empty(len(quads), [("count", "u1"), ("corners", "<i4", 4)])
    faces["count"], faces["corners"] = 4, quads
    for frame, record in clip.records():
        about = _about(frame, bool(record["lost"]))
        header = _PLY_HEADER.format(about=about, vertices=len(uv), faces=len(faces))
        vertices = np.c_[record["vertices"], uv].astype("<f4")
        data = header.encode() + vertices.tobytes() + faces.tobytes()
        (folder / f"frame_{frame:06d}.ply").write_bytes(data)


def _about(frame: int, lost: bool) -> str:
    return f"{SIGNATURE}: frame {frame}, millimetres" + (", tracking lost" if lost else "")


def _lines(pattern: str, rows: np.ndarray) -> str:
    return (f"{pattern}\n" * len(rows)) % tuple(rows.ravel().tolist())
