"""A whole head of fixed topology, whose first vertices are the tracked face."""

from functools import cached_property

import cv2
import numpy as np
from scipy.spatial import cKDTree

from calibration.errors import MienError
from recon.actor import eyes
from recon.actor.actor import Actor
from recon.atlas import rasterise_uv, sample
from recon.head import tuning
from recon.head.generic import generic_head
from recon.head.pieces import Piece, joined, labelled, packed, stitched_to
from recon.head.skin import Skin
from recon.head.teeth import Bite, Front, Teeth, usual_bite
from recon.landmarks import layout
from recon.mesh.polygons import Polygons
from recon.model import FaceModel

EYEBALLS = ("right_eye", "left_eye")
TILE = 1002

_TILE_SIZE = 1024
_SKIN_MATERIALS = {"head": "scalp", "mouth": "mouth", "sockets": "mouth"}
_ISLAND_SIZES = {"head": 1.0, "mouth": 0.22, "sockets": 0.16, "tongue": 0.16, "lashes": 0.02}
_ARCH_SIZE, _EYE_SIZE = 0.5, 0.24
_LINING, _THROAT, _SOCKET = (0.62, 0.3, 0.3), (0.1, 0.03, 0.03), (0.72, 0.45, 0.42)
_DARKENING = (4.0, 45.0)  # mm behind the incisors, between which the mouth's inside goes dark
_SCALP_FADE, _LINING_FADE = 20.0, 2.0  # mm over which the face's colour gives way


def suits_whole_head(model: FaceModel) -> bool:
    """Whether a face has the topology that the head was cut to fit."""
    return np.array_equal(model.quads, generic_head().face)


class WholeHead:
    """The skin, then the arches, the eyeballs and the lashes, in head axes.

    Without a `bite`, teeth stand where they usually do. `iris` is (3,) RGB from 0 to 1.
    """

    def __init__(
        self,
        model: FaceModel,
        actor: Actor,
        bite: Bite | None = None,
        iris: np.ndarray | None = None,
    ) -> None:
        self._generic, self._model, self._actor = generic_head(), model, actor
        if not suits_whole_head(model):
            raise MienError(
                "The whole head fits only a face model of the built-in topology. "
                "Use the face alone, or make the model with `mien model build`."
            )
        self.skin = Skin(self._generic, model, actor)
        self.teeth = Teeth(self._generic.tongue, self.skin.mouth_scale)
        self.bite = bite or usual_bite(model, actor.rest)
        self._eyeball = eyes.eyeball(iris)
        self._facing = model.triangles[~model.regions["neck"][model.triangles].any(1)]
        lining = self.skin.rest[self.skin.mouth]
        rim = cKDTree(actor.rest[model.rims.ribs[model.rims.edge >= 4, 0]]).query(lining)[0]
        self._lining_depths = (rim - tuning.LINING_CLEARANCE).clip(max=tuning.LINING_CLEARANCE)

    def __call__(self, tracked: np.ndarray, gaze: np.ndarray | None = None) -> np.ndarray:
        """(N, 3) float32 around an (n, 3) face, with a (2, 2) gaze or looking ahead."""
        amounts, front, lining = self.jaw_amounts(tracked), self.front(tracked), self.skin.mouth
        skin = self.skin.posed(tracked, amounts)
        skin[lining] = front.pressed(skin[lining], self._lining_depths)
        teeth = self.teeth.posed(front, self.bite.origins, self.skin.jaw.pose(amounts))
        marks, centres = self._model.landmarks.on(tracked), self._actor.eye_centres
        seeing = eyes.both_eyes(marks, centres, np.zeros((2, 2)) if gaze is None else gaze).vertices
        return np.concatenate([skin, teeth, seeing], dtype="f4")

    def front(self, tracked: np.ndarray) -> Front:
        """What the inside of the mouth must stay behind."""
        return Front(tracked, self._facing, self.bite.origins[0])

    def jaw_amounts(self, tracked: np.ndarray, bounded: bool = True) -> np.ndarray:
        """As `Jaw.amounts`; if `bounded`, the jaw shuts no further than its teeth allow."""
        amounts = self.skin.jaw.amounts(tracked - self._actor.rest)
        return np.r_[max(amounts[0], self.bite.shut), amounts[1:]] if bounded else amounts

    def polygons(self, face: Polygons) -> Polygons:
        """With the tracked `face`'s quads, or those of its subdivision, in the first tile."""
        count, beyond = self._generic.face_count, self._beyond
        if len(face.uv) > count:
            beyond = stitched_to(beyond, count, face.corners.reshape(-1, 4))
        return joined([labelled(face, "face", "skin"), beyond])

    def plain_colours(self, skin: np.ndarray) -> np.ndarray:
        """(N, 3) from 0 to 1, with the skin all of one colour."""
        plain = np.tile(skin, (len(self.skin.rest), 1))
        dark = np.interp(self.bite.origins[0, 2] - self.skin.rest[:, 2:], _DARKENING, (0, 1))
        for piece, colour in (
            ("mouth", (1 - dark**0.5) * _LINING + dark**0.5 * _THROAT),
            ("sockets", 0 * dark + _SOCKET),
        ):
            own = np.unique(self._generic.pieces[piece].corners)
            plain[own] = colour[own]
        return np.concatenate([plain, *(piece.colours for piece in self._loose)]).clip(0, 1)

    def colours(self, texture: np.ndarray) -> np.ndarray:
        """(N, 3) from 0 to 1, which go on from the face's (s, s, 3) uint8 `texture`."""
        face = sample(texture, self._model.uv) / 255
        colours = self.plain_colours(np.median(self._model.landmarks.on(face)[layout.BARE], axis=0))
        fade = self.skin.continuation(_SCALP_FADE, _LINING_FADE, 0, sockets=_LINING_FADE)
        colours[: len(self.skin.rest)] += fade(face - colours[: len(face)])
        return colours.clip(0, 1)

    def tile(self, colours: np.ndarray) -> np.ndarray:
        """The uint8 picture of the second tile, for the vertices' (N, 3) `colours`."""
        copies, uv, triangles = self._beyond.split_at_seams()
        raster = rasterise_uv(uv - [1, 0], triangles, _TILE_SIZE)
        picture = raster.interpolate(colours[copies], triangles)
        empty = (~raster.covered).astype(np.uint8)
        nearest = cv2.distanceTransformWithLabels(
            empty, cv2.DIST_L2, 3, labelType=cv2.DIST_LABEL_PIXEL
        )[1]
        return (255 * picture[raster.covered][nearest - 1]).round().astype(np.uint8)

    @cached_property
    def triangles(self) -> tuple[np.ndarray, np.ndarray]:
        """Those of the scalp, ears and neck, and those of all else but the face."""
        beyond = self._beyond
        scalp = np.repeat(beyond.groups == "head", beyond.sizes - 2)
        return beyond.triangles[scalp], beyond.triangles[~scalp]

    @cached_property
    def _loose(self) -> list[Piece]:
        """What is not joined to the face, in the order of its vertices."""
        ball, hairs = (
            self._eyeball,
            eyes.lashes(self._model.landmarks.on(self._actor.rest), self._actor.eye_centres),
        )
        x, y, z = ball.vertices.T / eyes.RADIUS
        disc = np.c_[x, y] * (np.sqrt(np.arccos(z) / np.pi) / np.hypot(x, y))[:, None]
        blade = np.resize([[0.0, 0], [0.5, 1], [1, 0]], (len(hairs.vertices), 2))
        parts = [
            *((name, "eyes", ball, disc) for name in EYEBALLS),
            ("lashes", "lashes", hairs, blade),
        ]
        return self.teeth.pieces + [
            Piece(name, material, one.vertices, _triangles(one.triangles, uv), one.colours)
            for name, material, one, uv in parts
        ]

    @cached_property
    def _beyond(self) -> Polygons:
        """Every face but the tracked ones."""
        names = [*self._generic.pieces, *(piece.name for piece in self._loose)]
        parts = [
            labelled(one, name, _SKIN_MATERIALS[name]) for name, one in self._generic.pieces.items()
        ]
        first = len(self.skin.rest)
        for piece in self._loose:
            parts.append(labelled(piece.polygons, piece.name, piece.material, first))
            first += len(piece.vertices)
        sizes = _ISLAND_SIZES | dict.fromkeys(EYEBALLS, _EYE_SIZE)
        return joined(packed(parts, [sizes.get(name, _ARCH_SIZE) for name in names]))


def _triangles(triangles: np.ndarray, uv: np.ndarray) -> Polygons:
    return Polygons(np.full(len(triangles), 3), triangles.ravel(), uv, triangles.ravel())
