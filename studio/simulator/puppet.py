"""The virtual actor's head: a face that lies outside the model's span, with the parts around it."""

from dataclasses import dataclass

import cv2
import numpy as np
from scipy.spatial import cKDTree

from recon.actor.eyes import RADIUS, ball
from recon.landmarks import layout
from recon.mesh import topology
from recon.model import FaceModel

_TEXTURE_SIDE = 1024
_MOTTLE = ((1.3, 0.030), (3.0, 0.022), (9.0, 0.015), (30.0, 0.015))  # blur in texels, contrast
_SKIN, _LIPS, _HAIR, _SCLERA, _IRIS, _THROAT = 0.78, 0.55, 0.2, 0.9, 0.3, 0.1
_LUMPS = 0.8  # mm of shape that the model cannot express
_BROWS = ([70, 63, 105, 66, 107], [300, 293, 334, 296, 336])
_SKULL_RINGS = 8
_FRONT_HALF = np.linspace(0.01, 1.6, 32)


@dataclass(frozen=True)
class Puppet:
    """A mesh in head axes whose first vertices are the face, in the model's topology.

    Attributes:
        rest: (n, 3).
        shapes: (e, n, 3) the model's blend shapes.
        triangles: (m, 3) int32.
        albedo: (n,) from 0 to 1.
        uv: (n, 2) places in `texture`, in texels.
        texture: (s, s) float32 pores and blotches, about 1.
    """

    rest: np.ndarray
    shapes: np.ndarray
    triangles: np.ndarray
    albedo: np.ndarray
    uv: np.ndarray
    texture: np.ndarray


def make_puppet(model: FaceModel, seed: int) -> Puppet:
    """Another person for each seed."""
    random = np.random.default_rng(seed)
    face = model.shape(random.normal(0, 0.7, len(model.identity)), np.zeros(len(model.expressions)))
    waves = np.sin(face @ random.normal(0, 0.06, (3, 12)) + random.uniform(0, 7, 12))
    outward = (face - [0, 0, -20]) / np.linalg.norm(face - [0, 0, -20], axis=1, keepdims=True)
    face = face + _LUMPS * waves.sum(1, keepdims=True) / np.sqrt(6) * outward
    marks = model.landmarks.on(face)

    outline = max(topology.boundary_loops(model.triangles), key=lambda loop: np.ptp(face[loop, 1]))
    skull, skull_triangles = _skull(face, outline)
    vertices, triangles = np.r_[face, skull], np.r_[model.triangles, skull_triangles]
    albedo = np.r_[_paint(face, marks), np.where(skull[:, 1] > -25, _HAIR, _SKIN)]
    albedo[outline[face[outline, 1] > 20]] = _HAIR
    for points, faces, shades in (*_eyes(marks), _throat(marks)):
        triangles = np.r_[triangles, faces + len(vertices)]
        vertices, albedo = np.r_[vertices, points], np.r_[albedo, shades]

    shapes = np.zeros((len(model.expressions), len(vertices), 3), np.float32)
    shapes[:, : len(face)] = model.expressions
    uv = np.zeros((len(vertices), 2))
    uv[: len(face)] = model.uv.clip(0, 1) * (_TEXTURE_SIDE - 2)
    uv[len(face) : len(face) + len(skull)] = np.tile(uv[outline], (_SKULL_RINGS, 1))
    return Puppet(
        vertices.astype(np.float32),
        shapes,
        triangles.astype(np.int32),
        albedo.astype(np.float32),
        uv.astype(np.float32),
        mottle(random, (_TEXTURE_SIDE, _TEXTURE_SIDE)),
    )


def mottle(random: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
    """A float32 picture of blotches of every size, about 1."""
    total = np.ones(shape, np.float32)
    for blur, contrast in _MOTTLE:
        field = cv2.GaussianBlur(random.standard_normal(shape, np.float32), (0, 0), blur)
        total += contrast / field.std() * field
    return total


def _paint(face: np.ndarray, marks: np.ndarray) -> np.ndarray:
    albedo = np.full(len(face), _SKIN)
    lip_line = np.r_[layout.LIP_CORNERS[0], layout.UPPER_LIP, layout.LIP_CORNERS[1]]
    strokes = (
        (marks[lip_line], 6.0, _LIPS),
        *((marks[brow] - [0, 2, 0], 3.5, _HAIR + 0.1) for brow in _BROWS),
        *(
            (marks[eye[layout.UPPER_LID]], 1.3, _HAIR)
            for eye in (layout.RIGHT_EYE, layout.LEFT_EYE)
        ),
    )
    for curve, width, shade in strokes:
        line = np.linspace(curve[:-1], curve[1:], 12).reshape(-1, 3)
        albedo += np.exp(-((cKDTree(line).query(face)[0] / width) ** 4)) * (shade - albedo)
    return albedo


def _skull(face: np.ndarray, outline: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Rings that carry the face's outline round to the back of the head."""
    rim, back = face[outline], np.array([0.0, 15.0, -105.0])
    angles = np.linspace(0, np.pi / 2, _SKULL_RINGS + 1)[1:, None, None]
    around = np.cos(angles) * (1 + 0.5 * np.sin(2 * angles) * (rim[:, 1:2] / 100).clip(0, 1))
    rings = back + (rim - back) * np.concatenate(
        [around, around, 1 - np.sin(angles) + 0 * around], 2
    )
    index = np.r_[outline, len(face) + np.arange(rings.size // 3)].reshape(-1, len(outline))
    return rings.reshape(-1, 3), topology.stitched(index)


def _eyes(marks: np.ndarray) -> list[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    eyes = []
    for eye in (layout.RIGHT_EYE, layout.LEFT_EYE):
        lids = marks[eye[[4, 12]]].mean(0)
        points, triangles = ball(_FRONT_HALF)
        aside = np.hypot(*points[:, :2].T) * RADIUS
        shades = np.select([aside < 2.2, aside < 5.9], [0.05, _IRIS], _SCLERA)
        eyes.append((points * RADIUS + lids - [0, 0, RADIUS], triangles, shades))
    return eyes


def _throat(marks: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    points, triangles = ball(_FRONT_HALF)
    centre = marks[layout.LIP_CORNERS].mean(0) - [0, 8, 34]
    return points * [34, 28, 14] + centre, triangles, np.full(len(points), _THROAT)
