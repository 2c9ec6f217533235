"""The actor's texture, or one for each frame, as PNG."""

import struct
import zlib
from contextlib import closing
from pathlib import Path

import cv2
import numpy as np

from calibration import rigid
from calibration.files import SIGNATURE
from recon.actor.texture import Baker
from studio.exporters.animation import Animation

_END_CHUNK_BYTES = 12


def png(picture: np.ndarray) -> bytes:
    """Of an RGB or grey picture, with the signature as a comment."""
    data = cv2.imencode(".png", picture[..., ::-1] if picture.ndim == 3 else picture)[1].tobytes()
    text = b"tEXtComment\0" + SIGNATURE.encode()
    chunk = struct.pack(">I", len(text) - 4) + text + struct.pack(">I", zlib.crc32(text))
    return data[:-_END_CHUNK_BYTES] + chunk + data[-_END_CHUNK_BYTES:]


def write_texture(animation: Animation, path: Path) -> None:
    """The one that was baked from the reference frame."""
    path.write_bytes(png(animation.wrap.texture))


def write_texture_sequence(animation: Animation, folder: Path) -> None:
    """Bake frame_NNNNNN.png from each frame's own footage."""
    take, baker = (
        animation.result.open_take(),
        Baker(animation.wrap.polygons, len(animation.wrap.texture)),
    )
    with closing(take.footage):
        for pose in animation.poses():
            vertices = rigid.apply(pose.mesh.world_from_head, pose.in_head)
            images = take.footage.frame(pose.frame, colour=True).images
            picture = baker.bake(vertices, tuple(take.rig or ()), images)
            (folder / f"frame_{pose.frame:06d}.png").write_bytes(png(picture))
