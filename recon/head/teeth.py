"""The two arches in a moving head: on the skull and the jaw, and always behind the lips."""

from dataclasses import dataclass

import numpy as np

from calibration import rigid
from recon.head import dentition, tuning
from recon.landmarks import layout
from recon.mesh.polygons import Polygons
from recon.model import FaceModel
from recon.render import rasterise_points

_PIXEL, _SIDE = 0.5, 280  # mm and pixels, of the depth map of the lips
_DISTANCE = 1e4  # mm from which that is seen, so that its depths interpolate as a parallel view's
_ARCH_OF_PIECE = (0, 1, 0, 1, 1)
_SIZE_SHARE = 0.5  # teeth vary less than faces do


@dataclass(frozen=True)
class Bite:
    """Where an actor's teeth stand at rest, in head axes.

    Attributes:
        origins: (2, 3) of the upper arch and the lower.
        seen: (2,) whether each one's height was found in the pictures.
        shut: the jaw's opening at which the teeth meet; below 0 if it is ajar at rest.
    """

    origins: np.ndarray
    seen: np.ndarray
    shut: float


def usual_bite(model: FaceModel, rest: np.ndarray) -> Bite:
    """From the lips of a face at rest alone."""
    marks = model.landmarks.on(rest)
    middle = marks[[*layout.UPPER_LIP[3:6], layout.NAMED["upper_lip"]]]
    ribs = model.rims.ribs[model.rims.edge == 4]
    front = rest[ribs[len(ribs) // 2], 2].max()
    upper = np.array(
        [middle[:, 0].mean(), middle[1, 1] - tuning.INCISOR_SHOW, front - tuning.LIP_THICKNESS]
    )
    lower = np.add(upper, [0, tuning.OVERBITE, -tuning.OVERJET])
    return Bite(np.array([upper, lower]), np.zeros(2, bool), 0.0)


class Front:
    """How far forward the skin of an (n, 3) face in head axes stands, around the mouth."""

    def __init__(self, face: np.ndarray, triangles: np.ndarray, centre: np.ndarray) -> None:
        self._corner = centre[:2] - _SIDE * _PIXEL / 2
        screen = np.c_[(face[:, :2] - self._corner) / _PIXEL, _DISTANCE - face[:, 2]]
        depth = rasterise_points(screen.astype(np.float32), triangles, _SIDE, _SIDE)[2]
        self._skin = np.where(np.isfinite(depth), _DISTANCE - depth, np.inf)

    def depths(self, points: np.ndarray) -> np.ndarray:
        """(k,) mm that (k, 3) points lie behind it; infinite for those between the lips."""
        x, y = ((points[:, :2] - self._corner) / _PIXEL).round().astype(int).clip(0, _SIDE - 1).T
        return self._skin[y, x] - points[:, 2]

    def pressed(self, points: np.ndarray, least: np.ndarray | float) -> np.ndarray:
        """Soft tissue, with each point moved back until it is `least` deep."""
        return points - np.outer((least - self.depths(points)).clip(0), [0, 0, 1])


class Teeth:
    """Teeth, gums and a generic `tongue`, for a mouth that is (3,) `scale` times the generic one.

    Attributes:
        pieces: the upper teeth and the lower, then the soft ones, each about its arch's origin.
    """

    def __init__(self, tongue: tuple[np.ndarray, Polygons], scale: np.ndarray) -> None:
        arches = dentition.UPPER, dentition.LOWER
        self.pieces = [*map(dentition.teeth, arches), *map(dentition.gums, arches)]
        self.pieces.append(dentition.tongue(*tongue))
        self.scale = scale**_SIZE_SHARE

    def setbacks(self, front: Front, origins: np.ndarray, head_from_jaw: np.ndarray) -> np.ndarray:
        """(2,) millimetres by which the arches must go back to clear the lips."""
        depths = (front.depths(self._placed(arch, origins, head_from_jaw)) for arch in range(2))
        return np.array([max(tuning.CLEARANCE - one.min(), 0) for one in depths])

    def posed(self, front: Front, origins: np.ndarray, head_from_jaw: np.ndarray) -> np.ndarray:
        """(k, 3) of all the pieces. An arch gives way where a frame's lips would cross it."""
        back = np.outer(self.setbacks(front, origins, head_from_jaw), [0, 0, 1])
        upper, lower, *soft = (
            self._placed(piece, origins, head_from_jaw) - back[arch]
            for piece, arch in enumerate(_ARCH_OF_PIECE)
        )
        return np.r_[upper, lower, front.pressed(np.concatenate(soft), tuning.GUM_CLEARANCE)]

    def _placed(self, piece: int, origins: np.ndarray, head_from_jaw: np.ndarray) -> np.ndarray:
        arch = _ARCH_OF_PIECE[piece]
        points = self.scale * self.pieces[piece].vertices + origins[arch]
        return rigid.apply(head_from_jaw, points) if arch else points
