"""Every record of a result, and its type. Stages write these, and exporters and views read them.

Lengths are millimetres, in the rig's world unless a type says otherwise.
"""

from dataclasses import dataclass

import numpy as np

from recon.actor.actor import Actor
from recon.head.teeth import Bite
from recon.landmarks.people import People
from recon.landmarks.triangulation import Landmarks
from recon.mesh.anchors import Anchors
from recon.neutral.fitting import Neutral, NeutralHistory
from recon.neutral.scanned import ScanFit
from recon.tracking.edits import Edits
from recon.tracking.sequence import Checkpoint
from studio.store.detail import PackedDetail
from studio.store.stored import FrameSlot, Slot, T


@dataclass(frozen=True)
class Survey:
    """(k, c, 478, 2) `pixels` of the landmarks, or NaN, in k `frames` from all over the take."""

    frames: tuple[int, ...]
    pixels: np.ndarray


@dataclass(frozen=True)
class Detection:
    """The reference `frame`, and (c, 468, 2) `pixels` in it; NaN where no face was found."""

    frame: int
    pixels: np.ndarray


@dataclass(frozen=True)
class Lens:
    """One camera's `focal` length, in longer sides of its picture."""

    focal: float


@dataclass(frozen=True)
class RigInUse:
    """Each camera's (3, 3) matrix and (4, 4) `camera_from_world`, and its footage's `Alignment`."""

    matrices: np.ndarray
    poses: np.ndarray
    sources: tuple[str, ...]
    mirrored: tuple[bool, ...]
    delays: tuple[float, ...]
    readouts: tuple[float, ...]


@dataclass(frozen=True)
class Mesh:
    """The reference frame's mesh, with the topology of every frame."""

    vertices: np.ndarray
    triangles: np.ndarray
    quads: np.ndarray
    uv: np.ndarray
    world_from_head: np.ndarray


@dataclass(frozen=True)
class Texture:
    """An (s, s, 3) uint8 RGB `picture`, and the (3,) `gains` that white-balance the footage."""

    picture: np.ndarray
    gains: np.ndarray | None = None


@dataclass(frozen=True)
class TextureFrames:
    """The `frames` that a texture was made of."""

    frames: tuple[int, ...]


@dataclass(frozen=True)
class Template:
    """An artist's mesh: the fields of its `Polygons`, its CSR binding, and its lowest tile."""

    sizes: np.ndarray
    corners: np.ndarray
    uv: np.ndarray
    uv_corners: np.ndarray
    shares: np.ndarray
    columns: np.ndarray
    starts: np.ndarray
    offsets: np.ndarray
    picture: np.ndarray
    materials: np.ndarray | None = None
    groups: np.ndarray | None = None


@dataclass(frozen=True)
class Features:
    """One camera's (468, 2) `pixels` in a frame, or NaN, and whether it is a `key` frame."""

    pixels: np.ndarray
    key: bool


@dataclass(frozen=True)
class Basis:
    """A `hash` of all that a tracked frame depends on, apart from the operator's corrections."""

    hash: str


@dataclass(frozen=True)
class GivenLandmarks:
    """The (c, 478, 2) `pixels` that a frame was tracked with, for a method that is given any."""

    pixels: np.ndarray | None = None


@dataclass(frozen=True)
class TrackedMesh:
    """A frame's (n, 3) float32 vertices, (4, 4) pose, and float32 confidence from 0 to 1.

    That is the least of its (3,) `region_confidence`, which edits and early results lack.
    """

    vertices: np.ndarray
    world_from_head: np.ndarray
    confidence: np.float32
    lost: bool
    region_confidence: np.ndarray | None = None


@dataclass(frozen=True)
class Pupils:
    """(3, 3) a camera's centre, and its directions to the pupils; NaN if none sees them."""

    pupil_rays: np.ndarray


@dataclass(frozen=True)
class WeightNames:
    """The ARKit name of each of a frame's weights."""

    weight_names: tuple[str, ...]


@dataclass(frozen=True)
class SolvedFrame:
    """The (4, 4) pose that holds the skull still, (e,) weights, and (2, 2) gaze in radians."""

    world_from_head: np.ndarray
    weights: np.ndarray
    gaze: np.ndarray


@dataclass(frozen=True)
class Iris:
    """Its (3,) RGB `colour` from 0 to 1, if it was seen."""

    colour: np.ndarray | None = None


@dataclass(frozen=True)
class SkinMaps:
    """(s, s) clusters of the albedo; for wrinkles, also the chance of one at each texel."""

    clusters: np.ndarray
    chance: np.ndarray | None = None


SURVEY = Slot("survey", "landmarks", Survey)
PEOPLE = Slot("survey", "people", People)
DETECTION = Slot("reference", "found", Detection)
LENS = Slot("lens", "lens", Lens)
RIG_IN_USE = Slot("rig", "cameras", RigInUse)
ALIGNED_SURVEY = Slot("rig", "landmarks", Survey)
LANDMARKS = Slot("landmarks", "landmarks", Landmarks)

NEUTRAL = Slot("neutral", "face", Neutral)
NEUTRAL_HISTORY = Slot("neutral", "history", NeutralHistory)
MESH = Slot("neutral", "mesh", Mesh)
SCAN_FIT = Slot("neutral", "scan", ScanFit)

ACTOR = Slot("actor", "actor", Actor)
TEXTURE = Slot("actor", "texture", Texture)
TEMPLATE = Slot("actor", "template", Template)

FEATURES = FrameSlot("features", Features)

BASIS = Slot("track", "basis", Basis)
ANCHORS = Slot("track", "anchors", Anchors)
TRACKED = FrameSlot("track", TrackedMesh)
PUPILS = FrameSlot("track", Pupils)
CHECKPOINT = FrameSlot("track", Checkpoint, "checkpoint_")
EDITS = FrameSlot("track", Edits, "edit_")
GIVEN_LANDMARKS = FrameSlot("track", GivenLandmarks, "given_")

OWN_ACTOR = Slot("shapes", "actor", Actor)

OWN_TEXTURE = Slot("texture", "texture", Texture)
TEXTURE_FRAMES = Slot("texture", "frames", TextureFrames)

WEIGHT_NAMES = Slot("solve", "names", WeightNames)
SOLVED = FrameSlot("solve", SolvedFrame)

BITE = Slot("teeth", "bite", Bite)
IRIS = Slot("teeth", "iris", Iris)

SKIN_MAPS = Slot("detail", "skin", SkinMaps)
DETAIL = FrameSlot("detail", PackedDetail)


def tile_slot(stage: str, tile: int) -> Slot[Texture]:
    """For the stage's texture on one UDIM tile of the template."""
    return Slot(stage, f"tile_{tile}", Texture)


def layout_slot(kind: type[T]) -> Slot[T]:
    """For one of a tracking method's `layout`."""
    return Slot("track", kind.__name__.lower(), kind)


def evidence_slot(kind: type[T]) -> FrameSlot[T]:
    """For a tracking method's evidence."""
    return FrameSlot("track", kind)
