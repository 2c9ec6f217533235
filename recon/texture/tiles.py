"""Carrying pictures from the tracked mesh's UVs to a template's UDIM tiles."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import cv2
import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from recon.atlas import push_pull, sample, texel_places
from recon.mesh import topology
from recon.mesh.geometry import area_vectors
from recon.mesh.polygons import Polygons, tile_origin
from recon.render import Raster, rasterise_points
from recon.texture import tuning


@dataclass(frozen=True)
class Tile:
    """What each texel of one tile lies on.

    Attributes:
        raster: of the template's triangles.
        uv: (s, s, 2) the tracked mesh's UV there.
        on_skin: (s, s) from 1 on the tracked skin to 0 where the template leaves it, or ends.
    """

    raster: Raster
    uv: np.ndarray
    on_skin: np.ndarray

    def sampled(self, picture: np.ndarray, interpolation: int = cv2.INTER_LINEAR) -> np.ndarray:
        """(s, s, ...) from a picture on the tracked mesh's UVs."""
        places = texel_places(self.uv.reshape(-1, 2), len(picture)).reshape(self.uv.shape)
        return cv2.remap(picture, places, None, interpolation, None, cv2.BORDER_REPLICATE)


class Tiling:
    """A template's UV layout.

    Where faces overlap in it, a texel is the skin's: it goes to the connected part that covers most
    of the face, and not to teeth, eyeballs or lashes.

    Args:
        polygons: the template's.
        carry: (t, n) from values on the tracked vertices.
        offsets: (t, 3) where the template leaves the skin.
        rest: (n, 3) the tracked mesh.
        uv: (n, 2) its UVs.
    """

    def __init__(
        self,
        polygons: Polygons,
        carry: sp.csr_array,
        offsets: np.ndarray,
        rest: np.ndarray,
        uv: np.ndarray,
    ) -> None:
        self._triangles, self._carry, self._own_uv = polygons.triangles, carry, uv
        self._corners = polygons.uv[polygons.uv_corners[polygons.fan]]
        self._tiles = np.repeat(polygons.tiles, polygons.sizes - 2)
        on_skin = np.interp(np.linalg.norm(offsets, axis=1), tuning.ON_SKIN, (1, 0))
        on_skin[(carry < -1e-6).nonzero()[0]] = 0  # extrapolated from the skin, as lower teeth are
        self._bound, vertices = np.c_[carry @ uv, on_skin], offsets + carry @ rest
        self._areas = _areas(vertices[self._triangles])
        self._skin = self._areas * on_skin[self._triangles].min(1)
        parts = connected_components(topology.edge_graph(vertices, self._triangles))[1]
        parts = parts[self._triangles[:, 0]]
        shares = np.bincount(parts, self._skin) / (self._skin.sum() + 1e-9)
        ranks = np.argsort(np.argsort(-shares)).clip(max=1000)
        self._of_skin = shares[parts] > tuning.LEAST_SKIN
        self._depths = 1 + ranks[parts] + (1 - on_skin[self._triangles].mean(1)) / 2

    def sizes(self, own: int, given: int = 0) -> dict[int, int]:
        """Each tile's side: that `given`, or else one that matches a texture of side `own`.

        A tile with next to none of the face on it is small.
        """
        ours, theirs = _areas(self._bound[self._triangles, :2]), _areas(self._corners)
        sizes = {}
        for tile in np.unique(self._tiles).tolist():
            if (
                self._skin[inside := self._tiles == tile].sum()
                <= tuning.LEAST_SKIN * self._skin.sum()
            ):
                sizes[tile] = min(given or own, tuning.PLAIN_SIDE)
                continue
            inside &= self._skin > 0
            side = own * np.sqrt(np.median(ours[inside] / (theirs[inside] + 1e-20)))
            side = np.clip(side * tuning.SIDE_SLACK, *tuning.SIDES)
            sizes[tile] = given or 2 ** int(np.ceil(np.log2(side)))
        return sizes

    def tiles(self, sizes: Mapping[int, int]) -> Iterator[tuple[int, Tile]]:
        """Each of these tiles at its size, with its number."""
        loose = np.arange(self._triangles.size, dtype=np.int32).reshape(-1, 3)
        for number, size in sizes.items():
            places = texel_places(self._corners.reshape(-1, 2) - tile_origin(number), size)
            screen = np.c_[places, self._depths.repeat(3)].astype(np.float32)
            raster = Raster(*rasterise_points(screen, loose, size, size))
            bound = raster.interpolate(self._bound, self._triangles)
            yield number, Tile(raster, bound[..., :2], bound[..., 2])

    def steps(self, tile: Tile) -> np.ndarray:
        """(s, s) float32 millimetres between a tile's texels."""
        lengths = np.sqrt((self._areas + 1e-9) / (_areas(self._corners) + 1e-15)) / len(tile.uv)
        return cv2.medianBlur(lengths.astype(np.float32)[tile.raster.triangle], 5)

    def painted(self, tile: Tile, texture: np.ndarray) -> np.ndarray:
        """(s, s, 3) uint8 from our texture; what is off the skin has the nearest skin's colour."""
        side = round(1 / tuning.PLAIN_BLUR)
        coarse = cv2.resize(texture, (side, side), interpolation=cv2.INTER_AREA).astype(np.float32)
        own = sample(coarse, self._own_uv)
        usual = np.median(own, axis=0)  # for what rides on the skull, and is bound to no skin
        plain = tile.raster.interpolate(usual + self._carry @ (own - usual), self._triangles)
        if len(texture) > 2 * len(tile.uv):
            texture = cv2.resize(texture, (2 * len(tile.uv),) * 2, interpolation=cv2.INTER_AREA)
        colours = plain + tile.on_skin[..., None] * (tile.sampled(texture, cv2.INTER_CUBIC) - plain)
        if not (covered := tile.raster.covered).any():
            colours, covered = colours + coarse.mean((0, 1)), ~covered
        skin = tile.raster.covered & self._of_skin[tile.raster.triangle]
        gutter = cv2.dilate(skin.astype(np.uint8), None, iterations=tuning.GUTTER) > skin
        return push_pull(colours, covered & ~gutter).round().clip(0, 255).astype(np.uint8)


def _areas(corners: np.ndarray) -> np.ndarray:
    """(m,) of triangles with (m, 3, 3) or (m, 3, 2) corners."""
    points = np.pad(corners, ((0, 0), (0, 0), (0, 3 - corners.shape[2]))).reshape(-1, 3)
    return np.linalg.norm(area_vectors(points, np.arange(len(points)).reshape(-1, 3)), axis=1)
