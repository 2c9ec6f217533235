"""The actor's texture, or one for each frame, as PNG."""

import struct
import zlib
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path

import cv2
import numpy as np

from calibration.files import SIGNATURE
from recon.actor.texture import Baker
from recon.mesh.polygons import FIRST_TILE, Polygons
from recon.texture.balance import balanced
from studio.exporters.animation import Animation
from studio.store.schema import TEMPLATE, TEXTURE

_END_CHUNK_BYTES = 12


def png(picture: np.ndarray) -> bytes:
    """Of an RGB or grey picture, with the signature as a comment."""
    data = cv2.imencode(".png", picture[..., ::-1] if picture.ndim == 3 else picture)[1].tobytes()
    text = b"tEXtComment\0" + SIGNATURE.encode()
    chunk = struct.pack(">I", len(text) - 4) + text + struct.pack(">I", zlib.crc32(text))
    return data[:-_END_CHUNK_BYTES] + chunk + data[-_END_CHUNK_BYTES:]


def write_tiles(pictures: Mapping[int, np.ndarray], path: Path) -> None:
    """As NAME.1001.png and so on, or as `path` itself if 1001 is the only tile."""
    for number, picture in pictures.items():
        own = path if set(pictures) == {FIRST_TILE} else path.with_suffix(f".{number}{path.suffix}")
        own.write_bytes(png(picture))


def write_texture(animation: Animation, path: Path) -> None:
    """The actor's."""
    write_tiles(animation.tiles, path)


def write_texture_sequence(animation: Animation, folder: Path) -> None:
    """Bake frame_NNNNNN.png from each frame's own footage, with the actor's white balance."""
    result, wrap, first = animation.result, animation.wrap, animation.stored.read(TEXTURE)
    baker = Baker(Polygons.of_quads(result.quads, result.uv), len(first.picture))
    tiling = wrap.tiling(animation.actor.rest, result.uv)
    tiles = dict(tiling.tiles(wrap.tile_sizes)) if animation.stored.has(TEMPLATE) else {}
    with closing((take := result.open_take()).footage):
        for pose in animation.poses():
            images = take.footage.frame(pose.frame, colour=True).images
            own = baker.bake(pose.mesh.vertices, tuple(take.rig or ()), images)
            own = balanced(own, first.gains)
            pictures = {number: tiling.painted(tile, own) for number, tile in tiles.items()}
            write_tiles(pictures or {FIRST_TILE: own}, folder / f"frame_{pose.frame:06d}.png")
