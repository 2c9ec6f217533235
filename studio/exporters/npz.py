"""The whole performance as NumPy arrays in one file."""

import zipfile
from collections import defaultdict
from pathlib import Path

import numpy as np
from numpy.lib import format as npy

from calibration import rigid
from calibration.files import SIGNATURE
from studio.exporters.animation import Animation

_FOR_EACH_FRAME = ("confidence", "region_confidence", "lost", "world_from_head", "weights", "gaze")


def write_npz(animation: Animation, path: Path) -> None:
    """Write `vertices` a frame at a time, so that memory does not grow with the take."""
    polygons, count, series = animation.polygons, animation.vertex_count, defaultdict(list)
    with zipfile.ZipFile(path, "w") as archive:
        archive.comment = SIGNATURE.encode()
        with archive.open("vertices.npy", "w", force_zip64=True) as member:
            header = {
                "descr": "<f4",
                "fortran_order": False,
                "shape": (len(animation.frames), count, 3),
            }
            npy.write_array_header_1_0(member, header)
            for pose in animation.poses():
                in_world = rigid.apply(pose.mesh.world_from_head, pose.in_head)
                member.write(
                    (in_world if animation.head_motion else pose.in_head).astype("<f4").tobytes()
                )
                values = vars(pose.mesh) | (vars(pose.solved) if pose.solved else {})
                for name in values.keys() & _FOR_EACH_FRAME:
                    if values[name] is not None:
                        series[name].append(values[name])
        arrays = {
            "triangles": polygons.triangles,
            "face_sizes": polygons.sizes.astype(np.int32),
            "face_corners": polygons.corners.astype(np.int32),
            "corner_uv": polygons.uv[polygons.uv_corners].astype(np.float32),
            "uv": polygons.uv_by_vertex(count),
            "frames": np.array(animation.frames, np.int32),
            "frame_rate": np.array(animation.result.frame_rate),
            "timecode": np.array([animation.result.timecode.label(f) for f in animation.frames]),
        } | {
            name: np.array(one)
            for name, one in sorted(series.items())
            if len(one) == len(animation.frames)
        }
        for name, labels in (
            ("face_materials", polygons.materials),
            ("face_groups", polygons.groups),
        ):
            if labels is not None:
                arrays[name] = labels
        if "weights" in arrays:
            arrays["weight_names"] = np.array(animation.result.weight_names)
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w") as member:
                npy.write_array(member, array, allow_pickle=False)
