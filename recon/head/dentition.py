"""Two arches of fourteen teeth, their gums, and the tongue.

An arch's origin is the front of the biting edge, between its central incisors. Its axes are the
head's. The crowns' sizes are the textbook averages for adults (Nelson, Wheeler's Dental Anatomy).
"""

from dataclasses import dataclass

import numpy as np

from recon.head.pieces import Piece
from recon.mesh.geometry import unit
from recon.mesh.polygons import Polygons

_AROUND = 14  # vertices in each ring of a crown
_POWER = 2.9  # of the arch's curve: flat in front, and nearly straight at the molars
_RISE = 0.11  # of the biting plane towards the back
_FLUSH = 1.0  # mm from the arch's curve to the front of an incisor's edge

# A crown's rings from its root to its top: height, width and depth as shares, by kind of tooth.
_CHISEL = [
    (-0.25, 0.55, 0.8), (0.05, 0.72, 0.92), (0.3, 0.9, 1.0), (0.55, 0.99, 0.74),
    (0.8, 1.0, 0.46), (0.95, 0.95, 0.28), (1.0, 0.8, 0.12),
]  # fmt: skip
_GRINDER = [
    (-0.25, 0.65, 0.75), (0.05, 0.8, 0.9), (0.35, 0.96, 1.0), (0.65, 1.0, 0.95),
    (0.88, 0.93, 0.8), (1.0, 0.72, 0.58), (0.86, 0.4, 0.12),
]  # fmt: skip
# Across the gum from its top in front, over the crowns' necks, to its top behind: the share of a
# crown's depth outwards, and millimetres from the neck towards the root.
_GUM = np.array([
    (0.3, 9), (0.62, 6), (0.6, 2), (0.5, 0), (0.3, -1.2),
    (-0.3, -1.2), (-0.6, 0), (-0.95, 3), (-1.6, 7),
])  # fmt: skip
_PAPILLA = 2.4  # mm that the gum reaches down between two teeth
_GUM_STEPS = 4  # for each tooth

_ENAMEL, _NECK, _GUMS = (0.93, 0.9, 0.82), (0.85, 0.76, 0.6), (0.76, 0.42, 0.42)
_TONGUE = (0.66, 0.37, 0.37)
_TONGUE_TIP, _TONGUE_WIDTH = (0, -6.0, -7.0), 42.0  # mm: it lies low, within the lower arch
_BACK_SHADE = 0.012  # darker for each millimetre towards the throat


@dataclass(frozen=True)
class Arch:
    """One side of an arch, from the central incisor to the second molar, in millimetres.

    Attributes:
        towards_root: 1 for the upper arch, and −1 for the lower.
        extent: the half width of its curve, and how far back that has then come.
        lean: of the front teeth: millimetres inwards for each towards the root.
        short: by how much each tooth stays behind the biting plane.
        point: by how much each one's corners stay behind its middle.
    """

    name: str
    towards_root: int
    extent: tuple[float, float]
    lean: float
    widths: tuple[float, ...]
    heights: tuple[float, ...]
    depths: tuple[float, ...]
    short: tuple[float, ...]
    point: tuple[float, ...]

    def frame(self, along: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(..., 3) points of its curve, and the ways out, at signed lengths from the middle."""
        x = np.linspace(0, 1.2 * self.extent[0], 200)
        z = -self.extent[1] * (x / self.extent[0]) ** _POWER
        lengths = np.r_[0, np.hypot(np.diff(x), np.diff(z)).cumsum()]
        x, z, slope = (np.interp(abs(along), lengths, one) for one in (x, z, np.gradient(z, x)))
        outwards = unit(np.stack([-slope * np.sign(along), 0 * x, 1 + 0 * x], -1))
        return np.stack([x * np.sign(along), -_RISE * z, z - _FLUSH], -1), outwards

    def place(self, along: np.ndarray, out: np.ndarray, rootwards: np.ndarray) -> np.ndarray:
        """(..., 3) for lengths along the curve, out of it, and from the biting plane."""
        points, outwards = self.frame(along)
        out = out - self.lean * rootwards * outwards[..., 2].clip(0) ** 2
        return points + out[..., None] * outwards + rootwards[..., None] * [0, self.towards_root, 0]


UPPER = Arch(
    "upper", 1, (29.5, 41.0), 0.3,
    widths=(8.5, 6.5, 7.5, 7.0, 6.5, 10.0, 9.0),
    heights=(10.5, 9.0, 10.0, 8.5, 8.0, 7.0, 6.5),
    depths=(7.0, 6.0, 8.0, 9.0, 9.0, 11.0, 11.0),
    short=(0.0, 0.8, 0.0, 0.4, 0.5, 0.6, 0.8),
    point=(0.3, 0.7, 2.4, 1.8, 1.5, 0.3, 0.3),
)  # fmt: skip
LOWER = Arch(
    "lower", -1, (26.5, 40.0), 0.3,
    widths=(5.0, 5.5, 7.0, 7.0, 7.0, 11.0, 10.5),
    heights=(9.0, 9.5, 10.5, 8.5, 8.0, 7.5, 7.0),
    depths=(6.0, 6.5, 7.5, 7.5, 8.0, 10.5, 10.0),
    short=(0.0, 0.0, -0.3, 0.5, 0.8, 1.0, 1.0),
    point=(0.1, 0.2, 1.9, 1.7, 1.3, 0.3, 0.3),
)  # fmt: skip


def teeth(arch: Arch) -> Piece:
    """The crowns, each closed at its top. Its UVs are a disc for each."""
    crowns = [_crown(arch, tooth, side) for side in (-1, 1) for tooth in range(len(arch.widths))]
    rings = np.arange(len(_CHISEL) * _AROUND).reshape(-1, _AROUND)
    top, half = rings[-1], np.arange(_AROUND // 2 - 1)
    cap = np.c_[top[half], top[-1 - half], top[-2 - half], top[half + 1]]
    one = np.r_[_grid(np.c_[rings, rings[:, :1]]), cap]
    quads = np.concatenate([one + index * rings.size for index in range(len(crowns))])

    radii = np.linspace(0.45, 0.08, len(rings))[:, None, None]
    disc = (radii * np.c_[np.cos(_turns()), np.sin(_turns())]).reshape(-1, 2)
    uv = np.concatenate([disc + divmod(index, 2) for index in range(len(crowns))])
    shares = np.linspace(-0.3, 1.5, len(rings)).clip(0, 1).repeat(_AROUND)[:, None]
    colours = np.tile(shares * _ENAMEL + (1 - shares) * _NECK, (len(crowns), 1))
    return _piece(arch, "teeth", "teeth", np.concatenate(crowns), quads, uv, colours)


def gums(arch: Arch) -> Piece:
    """A ridge that holds the crowns' necks, and reaches down between them."""
    count = len(arch.widths)
    steps = np.linspace(-count - 0.25, count + 0.25, 2 * count * _GUM_STEPS + 3)[:, None]
    along = np.sign(steps) * np.interp(
        abs(steps), np.arange(count + 2), np.cumsum([0, *arch.widths, arch.widths[-1]])
    )
    depth, neck = (
        np.interp(abs(steps), np.arange(count) + 0.5, one)
        for one in (arch.depths, np.add(arch.heights, arch.short))
    )
    between = np.cos(np.pi * steps) ** 4 * _PAPILLA * (_GUM[:, 1] <= 0)
    depth[[0, -1]] *= 0.05  # which closes its ends
    points = arch.place(along + 0 * between, depth * _GUM[:, 0], neck + _GUM[:, 1] - between)
    grid = np.arange(between.size).reshape(between.shape)
    uv = np.indices(grid.shape).reshape(2, -1).T * [0.25, 0.2]
    colours = np.tile(_GUMS, (grid.size, 1))
    return _piece(arch, "gums", "mouth", points.reshape(-1, 3), _grid(grid), uv, colours)


def tongue(vertices: np.ndarray, polygons: Polygons) -> Piece:
    """A generic one, laid in the lower arch."""
    laid = (vertices - vertices[vertices[:, 2].argmax()]) * [
        _TONGUE_WIDTH / np.ptp(vertices[:, 0]),
        1,
        1,
    ]
    laid += _TONGUE_TIP
    return Piece("tongue", "mouth", laid, polygons, _TONGUE * np.exp(2 * _BACK_SHADE * laid[:, 2:]))


def _turns() -> np.ndarray:
    """Angles around a crown. The first is just in front of its side, and the last just behind."""
    return (np.arange(_AROUND) + 0.5) * 2 * np.pi / _AROUND


def _crown(arch: Arch, tooth: int, side: int) -> np.ndarray:
    """(rings × _AROUND, 3) on the actor's left if `side` is 1, and right if it is −1."""
    grinder = np.interp(tooth, (1, 2, 3), (0, 0.25, 1))
    rings = (1 - grinder) * np.array(_CHISEL) + grinder * np.array(_GRINDER)
    height, width, depth = rings.T[..., None]
    across, out = (np.sign(c) * abs(c) ** 0.7 for c in (np.cos(_turns()), np.sin(_turns())))
    tip = np.interp(height, (0.55, 0.95), (0, 1))
    cusps = np.cos(np.pi * across) ** 2 * (tooth > 4)  # a molar has two on each side
    blunt = tip * (arch.point[tooth] * abs(across * width) ** 1.4 + 0.8 * cusps)
    middle = side * (sum(arch.widths[:tooth]) + arch.widths[tooth] / 2)
    points = arch.place(
        middle + across * width * arch.widths[tooth] / 2,
        out * depth * arch.depths[tooth] / 2,
        arch.short[tooth] + (1 - height) * arch.heights[tooth] + blunt,
    )
    return points.reshape(-1, 3)


def _grid(numbers: np.ndarray) -> np.ndarray:
    """(q, 4) quads between the rows and columns of vertex numbers."""
    corners = numbers[:-1, :-1], numbers[1:, :-1], numbers[1:, 1:], numbers[:-1, 1:]
    return np.stack(corners, -1).reshape(-1, 4)


def _piece(
    arch: Arch,
    name: str,
    material: str,
    vertices: np.ndarray,
    quads: np.ndarray,
    uv: np.ndarray,
    colours: np.ndarray,
) -> Piece:
    polygons = Polygons.of_quads(quads[:, :: -arch.towards_root], uv)
    shaded = colours * (1 + _BACK_SHADE * vertices[:, 2:].clip(max=0))
    return Piece(f"{arch.name}_{name}", material, vertices, polygons, shaded)
