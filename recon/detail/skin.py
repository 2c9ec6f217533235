"""Reading a frame's bare skin into the atlas: its brightness, hue and lighting."""

from dataclasses import dataclass

import cv2
import numpy as np

from recon.atlas import Atlas, blurred
from recon.detail import tuning
from recon.detail.gbuffer import GBuffer
from recon.detail.lighting import fit_lighting, shading_of
from recon.detail.zones import Zones
from recon.flow.unwrapping import log_of
from recon.landmarks import layout
from recon.observation.skin import segment_skin

_CORNERS = max(map(len, layout.OPENINGS))
_OPENINGS = np.array([np.pad(one, (0, _CORNERS - len(one)), "edge") for one in layout.OPENINGS])


@dataclass(frozen=True)
class Skin:
    """One frame's, blended from its views. All are float32.

    Attributes:
        grey: (s, s) log brightness.
        redness: (s, s) the logarithm of red over green and blue.
        weights: (s, s) from 0 to 1, how well bare skin that can crease is seen.
        jacobian: (2, s, s) log brightness for a unit of slope to the right, and down.
        lighting: (9,) harmonics.
    """

    grey: np.ndarray
    redness: np.ndarray
    weights: np.ndarray
    jacobian: np.ndarray
    lighting: np.ndarray


def read_skin(atlas: Atlas, zones: Zones, gbuffer: GBuffer) -> Skin:
    """Of grey or colour footage."""
    seen, step = gbuffer.pictures.read(gbuffer.points), atlas.typical_step
    grey, total = seen.blended(seen.greys)
    redness, bare = (seen.blended(one)[0] for one in _redness_and_mask(gbuffer))

    # The mask takes every thin line on the forehead for hair, and so its creases too.
    lighter = grey > blurred(grey, bare, tuning.BROAD / step) - tuning.DARKEST_CREASE
    closed = cv2.morphologyEx(bare, cv2.MORPH_CLOSE, _square(tuning.CREASE_WIDTH / step))
    bare = np.maximum(bare, closed * lighter * zones.forehead.round())
    near, far = (
        cv2.erode(bare, _square(one / step)) for one in (tuning.SKIN_MARGIN, tuning.HAIR_MARGIN)
    )
    bare = cv2.blur(near + zones.forehead * (far - near), (3, 3))
    weights = bare * (2 * total).clip(max=1) * zones.creasing

    lighting = fit_lighting(gbuffer.normals, grey, weights)
    gradient = shading_of(lighting, gbuffer.normals)[1]
    jacobian = gbuffer.jacobian(gradient, gbuffer.normals) * atlas.step
    return Skin(grey, redness, weights, jacobian.astype(np.float32), lighting)


def _redness_and_mask(gbuffer: GBuffer) -> np.ndarray:
    """(2, c, s, s) in each view; the mask is from 0 to 1."""
    views, shape = gbuffer.views, gbuffer.points.shape[:2]
    texels = views.project(gbuffer.points.reshape(-1, 3))[..., :2].reshape(-1, *shape, 2)
    marks = views.project(gbuffer.landmarks)[..., :2]
    read = np.zeros((2, len(texels), *shape), np.float32)
    seen = np.ones(layout.COUNT, bool)
    for view in np.flatnonzero(views.filmed.any(1)):
        colour, pixels = views.colour[view], marks[view]
        bare = segment_skin(colour, pixels, seen, pixels[_OPENINGS], views.pixel_size).bare
        redness = log_of(colour) @ np.array([1, -0.5, -0.5], np.float32)
        both = cv2.merge([redness, bare / np.float32(255)])
        read[:, view] = cv2.split(cv2.remap(both, texels[view].copy(), None, cv2.INTER_LINEAR))
    return read


def _square(reach: float) -> np.ndarray:
    return np.ones((2 * round(reach) + 1,) * 2, np.uint8)
