"""Where on a face a dark line can be a crease, and what else it may be."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.spatial import cKDTree

from recon.atlas import Atlas
from recon.detail import tuning
from recon.landmarks import layout

_NOSE = np.array([6, 197, 195, 5, 4, 1, 2, 98, 327, 129, 358, 49, 279, 198, 420, 174, 399])
_BRIDGE = np.array([8, 168, 6])
_MOUTH = np.r_[layout.LIP_OUTLINE, 164, 167, 393, 165, 391, 92, 322, 186, 410]  # and moustache
_TEMPLE = (1.6, 1.0, 0.5)  # times an eye's place, is where the arm of a pair of spectacles passes


@dataclass(frozen=True)
class Zones:
    """All but the last are (s, s) float32, from 0 outside the zone to 1 inside.

    Attributes:
        creasing: the face without brows, lids, nose and lips, whose lines the mesh has already.
        forehead: where creases run from side to side, and strands of hair hang down.
        spectacles: where their rims and arms would lie.
        bridge: where they would cross the nose.
        beard: where one would grow.
        rims: the edges of the lips and lids.
        up: (2, s, s) unit directions in the atlas, towards the top of the head.
    """

    creasing: np.ndarray
    forehead: np.ndarray
    spectacles: np.ndarray
    bridge: np.ndarray
    beard: np.ndarray
    rims: np.ndarray
    up: np.ndarray

    @classmethod
    def of(cls, atlas: Atlas, points: np.ndarray, landmarks: np.ndarray) -> Self:
        """From the (s, s, 3) skin and the (468, 3) landmarks, at rest and in head axes."""
        skin = points[atlas.covered]

        def inside(depth: np.ndarray) -> np.ndarray:
            zone = np.zeros(atlas.covered.shape, np.float32)
            zone[atlas.covered] = (depth / tuning.ZONE_FADE + 0.5).clip(0, 1)
            return zone

        def near(reach: float, *groups: np.ndarray) -> np.ndarray:
            """Of any group of (k, 3) marks, or of what lies between them."""
            between = np.vstack([(one[:, None] + one).reshape(-1, 3) / 2 for one in groups])
            furthest = reach + tuning.ZONE_FADE
            return inside(reach - cKDTree(between).query(skin, distance_upper_bound=furthest)[0])

        def above(line: np.ndarray) -> np.ndarray:
            """Millimetres over (k, 3) marks that run outwards from the face's midline."""
            return skin[:, 1] - np.interp(np.abs(skin[:, 0]), np.abs(line[:, 0]), line[:, 1])

        brows, eyes = landmarks[layout.BROWS], landmarks[np.array(layout.OPENINGS[:2])]
        mouth, over_brows = landmarks[_MOUTH], above(brows[0, 4::-1])
        ears = landmarks[layout.SILHOUETTE, 2].min() + tuning.EAR_MARGIN
        face = inside(tuning.HAIRLINE - over_brows) * inside(skin[:, 2] - ears)
        face *= inside(above(landmarks[layout.JAW_LINE[8:]]))
        features = near(
            tuning.FEATURE_MARGIN, *np.concatenate([brows, eyes], 1), landmarks[_NOSE], mouth
        )
        lenses = near(tuning.SPECTACLES_REACH, *np.concatenate([eyes, eyes * _TEMPLE], 1))
        chin = inside(landmarks[layout.LIP_CORNERS, 1].mean() - skin[:, 1])
        up = atlas.slopes(points[..., 1])
        return cls(
            creasing=face * (1 - features),
            forehead=inside(over_brows - tuning.FROWN_HEIGHT),
            spectacles=lenses * inside(-over_brows),
            bridge=near(tuning.BRIDGE_REACH, landmarks[_BRIDGE]),
            beard=np.maximum(near(tuning.BEARD_REACH, mouth), chin),
            rims=near(tuning.RIM_REACH, *(landmarks[one] for one in layout.OPENINGS)),
            up=up / (np.hypot(*up) + np.float32(1e-6)),
        )
