"""The whole performance as NumPy arrays in one file."""

import zipfile
from pathlib import Path

import numpy as np
from numpy.lib import format as npy

from calibration.files import SIGNATURE
from studio.exporters.clip import Clip


def write_npz(clip: Clip, path: Path) -> None:
    """Write `vertices` a frame at a time, so that memory does not grow with the take."""
    result = clip.result
    shape = (len(clip.frames), len(result.uv), 3)
    confidence, lost = [], []
    with zipfile.ZipFile(path, "w") as archive:
        archive.comment = SIGNATURE.encode()
        with archive.open("vertices.npy", "w", force_zip64=True) as member:
            header = {"descr": "<f4", "fortran_order": False, "shape": shape}
            npy.write_array_header_1_0(member, header)
            for _, record in clip.records():
                member.write(record["vertices"].astype("<f4").tobytes())
                confidence.append(record["confidence"].item())
                lost.append(record["lost"].item())
        arrays: dict[str, np.ndarray] = {
            "triangles": result.triangles.astype(np.int32),
            "quads": result.quads.astype(np.int32),
            "uv": result.uv.astype(np.float32),
            "frames": np.array(clip.frames, np.int32),
            "frame_rate": np.array(result.frame_rate),
            "confidence": np.array(confidence, np.float32),
            "lost": np.array(lost, bool),
        }
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w") as member:
                npy.write_array(member, array, allow_pickle=False)
