"""The UV map at the working resolution, with the parts of the face that are treated apart."""

from copy import copy
from typing import Self

import cv2
import numpy as np
from scipy.ndimage import binary_fill_holes
from scipy.spatial import cKDTree

from recon.atlas import blurred, rasterise_uv
from recon.landmarks import layout
from recon.mesh import topology
from recon.model import FaceModel
from recon.texture import tuning
from recon.texture.choosing import uv_length

_NOSTRILS = np.array([1, 2, 98, 327, 129, 358, 49, 279, 64, 294])
_CHIN = np.array([200, 175, 170, 395])
_BRIDGE = np.array([8, 168, 6, 197])
_TEMPLE = (1.7, 1.0, 0.4)  # times an eye's place, is where the arm of a pair of spectacles passes


class Chart:
    """Lengths are millimetres on the average face, and zones are (s, s) bool unless noted.

    Attributes:
        step: between texels on the front of the face.
        covered: where there is skin.
        openings: lids, nostrils and lips.
        upper_face: the brows, and all above them.
        sockets: the skin around the eyes.
        features: the openings, sockets and brows, which are not the colour of skin.
        cheeks: skin that hair seldom covers, with the nose.
        outer: float32, from 0 on the cheeks and features to 1 where hair and clothes are likely.
        beard: where one may grow.
        chin: where it would be sure to show.
        neck: below the jaw.
        spectacles: where their rims, lenses and arms would lie, apart from the lids.
        bridge: where they would cross the nose.
        inland: float32, from 0 along the mesh's outer border to 1 away from it.
    """

    def __init__(self, model: FaceModel) -> None:
        self.size, self._triangles = tuning.WORKING_SIDE, model.triangles
        self._raster = rasterise_uv(model.uv, model.triangles, self.size)
        self.step, self.covered = uv_length(model, 50) / self.size, self._raster.covered
        skin, marks = model.mean, model.landmarks.on(model.mean)

        def apart(*groups: np.ndarray) -> np.ndarray:
            """(s, s) the distance to any group of (k, 3) points, or to what lies between them."""
            between = np.vstack([(one[:, None] + one).reshape(-1, 3) / 2 for one in groups])
            return self._field(cKDTree(between).query(skin)[0])

        brows, eyes = marks[layout.BROWS], marks[np.array(layout.OPENINGS[:2])]
        mouth, jaw = marks[layout.LIP_OUTLINE], marks[layout.JAW_LINE, None]
        raised = brows + tuning.BROW_RISE * np.array([0, 1, -0.2])
        lids, brow = apart(*eyes), apart(*np.concatenate([brows, raised], 1))
        openings = apart(mouth, marks[_NOSTRILS])
        cheeks = apart(*marks[layout.BARE, None])
        line = marks[layout.BEARD_LINE]
        below = self._field(np.interp(skin[:, 0], np.sort(line[:, 0]), line[:, 1]) - skin[:, 1]) > 0
        border = max(topology.boundary_loops(model.quads), key=lambda one: np.ptp(skin[one, 1]))

        self.sockets = lids < tuning.SOCKET_REACH
        self.openings = np.minimum(openings, lids) < tuning.FEATURE_REACH
        self.features = self.openings | self.sockets | (brow < tuning.BROW_REACH)
        self.cheeks = (cheeks < tuning.FEATURE_REACH) & ~self.features
        self.outer = ramp(np.min([openings, lids, brow, cheeks], axis=0), tuning.INNER_FACE)
        self.beard = below & (apart(mouth, *jaw) < tuning.BEARD_REACH)
        arch = brows[0, 5:]  # the lower edge, from the midline outwards
        self.upper_face = (
            self._field(np.interp(abs(skin[:, 0]), abs(arch[:, 0]), arch[:, 1]) - skin[:, 1]) < 0
        )
        self.chin = apart(marks[_CHIN]) < tuning.FEATURE_REACH
        self.neck = self._field(1.0 * model.regions["neck"]) > 0.5
        lenses = apart(*np.concatenate([eyes, eyes * _TEMPLE], 1)) < tuning.SPECTACLES_REACH
        self.bridge = apart(marks[_BRIDGE]) < tuning.FEATURE_REACH
        self.spectacles = (lenses | self.bridge) & (lids > tuning.LID_REACH)
        self.inland = ramp(apart(*skin[border, None]), tuning.BORDER) * self.covered
        self.inland *= ramp(self.distance(~binary_fill_holes(self.covered)), tuning.BORDER)

    def shaven(self) -> Self:
        """For a face on which no beard grows but around the mouth."""
        chart = copy(self)
        chart.beard = self.beard & (self.distance(self.openings) < tuning.MOUSTACHE_REACH)
        return chart

    def interpolate(self, values: np.ndarray) -> np.ndarray:
        """(s, s, k) float32 from (n, k) values on the vertices; zero off the skin."""
        return self._raster.interpolate(values, self._triangles)

    def blurred(self, values: np.ndarray, weights: np.ndarray, reach: float) -> np.ndarray:
        """The weighted mean of (s, s) or (s, s, k) values, over so many millimetres."""
        return blurred(values, weights, reach / self.step)

    def distance(self, mask: np.ndarray) -> np.ndarray:
        """(s, s) float32 millimetres to the nearest texel of a mask."""
        return cv2.distanceTransform((~mask).astype(np.uint8), cv2.DIST_L2, 3) * self.step

    def square(self, side: float) -> np.ndarray:
        """A structuring element of so many millimetres."""
        return np.ones((round(side / self.step) | 1,) * 2, np.uint8)

    def _field(self, values: np.ndarray) -> np.ndarray:
        """(s, s) from (n,) values; infinite off the skin."""
        return np.where(self.covered, self.interpolate(values[:, None])[..., 0], np.inf)


def bounds(mask: np.ndarray) -> tuple[slice, slice]:
    """The rows and columns of the box around a mask."""
    left, top, width, height = cv2.boundingRect(mask.astype(np.uint8))
    return slice(top, top + height), slice(left, left + width)


def ramp(values: np.ndarray, between: tuple[float, float]) -> np.ndarray:
    """Float32, from 0 at the first value to 1 at the second."""
    return ((values - between[0]) / (between[1] - between[0])).clip(0, 1).astype(np.float32)
