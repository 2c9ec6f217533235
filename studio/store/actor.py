"""The actor in a result, and the topology in which it is exported."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import scipy.sparse as sp

from calibration.errors import MienError
from recon.actor.actor import Actor
from recon.mesh.polygons import FIRST_TILE, Polygons
from recon.model import FaceModel, load_model
from recon.texture.tiles import Tiling
from studio.store.result import open_result
from studio.store.schema import (
    ACTOR,
    MESH,
    OWN_ACTOR,
    OWN_TEXTURE,
    TEMPLATE,
    TEXTURE,
    Texture,
    tile_slot,
)
from studio.store.stored import Slot, Stored


@dataclass(frozen=True)
class Wrap:
    """From the tracked mesh to the exported one, in head axes; with no template they are the same.

    Attributes:
        carry: (t, n) from values on the tracked vertices.
        offsets: (t, 3) where the template leaves the skin, as at the ears.
        texture: the picture of the lowest tile.
        tiles: (s, s, 3) uint8 RGB for each UDIM tile that has faces; their sizes may differ.
    """

    polygons: Polygons
    carry: sp.csr_array
    offsets: np.ndarray
    texture: np.ndarray
    tiles: dict[int, np.ndarray]

    def __call__(self, in_head: np.ndarray) -> np.ndarray:
        """(t, 3) exported vertices for (n, 3) tracked ones."""
        return self.offsets + self.carry @ in_head

    @property
    def tile_sizes(self) -> dict[int, int]:
        """The side of each tile's picture."""
        return {number: len(picture) for number, picture in self.tiles.items()}

    def tiling(self, rest: np.ndarray, uv: np.ndarray) -> Tiling:
        """For pictures on the (n, 2) UVs of the tracked mesh, which has this (n, 3) shape."""
        return Tiling(self.polygons, self.carry, self.offsets, rest, uv)


def read_wrap(stored: Stored) -> Wrap:
    """The template, if the actor stage was given one, or else the tracked mesh's own topology."""
    mesh = stored.read(MESH)
    if not stored.has(TEMPLATE):
        same, texture = sp.csr_array(sp.eye_array(len(mesh.uv))), read_texture(stored)
        own, offsets = Polygons.of_quads(mesh.quads, mesh.uv), np.zeros((len(mesh.uv), 3))
        return Wrap(own, same, offsets, texture, {FIRST_TILE: texture})
    one = stored.read(TEMPLATE)
    carry = sp.csr_array((one.shares, one.columns, one.starts), (len(one.offsets), len(mesh.uv)))
    carry.check_format()
    polygons = Polygons(one.sizes, one.corners, one.uv, one.uv_corners, one.materials, one.groups)
    stage = texture_slot(stored).stage
    slots = {tile: tile_slot(stage, tile) for tile in np.unique(polygons.tiles).tolist()}
    tiles = {  # early results have one picture, whatever the tiles
        tile: stored.read(slot).picture if stored.has(slot) else one.picture
        for tile, slot in slots.items()
    }
    return Wrap(polygons, carry, one.offsets, tiles[min(tiles)], tiles)


def texture_slot(stored: Stored) -> Slot[Texture]:
    """Where the texture from several frames is, or else the reference frame's or the given one."""
    return OWN_TEXTURE if stored.has(OWN_TEXTURE) else TEXTURE


def read_texture(stored: Stored) -> np.ndarray:
    """(s, s, 3) uint8 RGB, the best that there is on the tracked mesh's UVs."""
    return stored.read(texture_slot(stored)).picture


def actor_slot(stored: Stored) -> Slot[Actor]:
    """Where the refined actor is, or else the one that was made or given before tracking."""
    return OWN_ACTOR if stored.has(OWN_ACTOR) else ACTOR


def read_actor(stored: Stored) -> Actor:
    """The best that there is."""
    return stored.read(actor_slot(stored))


def known_actor(result: Path) -> Stored:
    """The records of a result whose actor is to be reused."""
    opened = open_result(result)
    if not opened.output(TEXTURE.stage).is_intact(TEXTURE.name):
        raise MienError(f"{result} has no actor yet. Run `mien reconstruct` on its take first.")
    return Stored.of(opened)


def model_for(file: Path | None, actor: Path | None) -> FaceModel:
    """That of an actor's result, or else of a file, or else the built-in one."""
    if actor is None:
        return load_model(file)
    known = known_actor(actor)
    return read_actor(known).as_model(known.model())
