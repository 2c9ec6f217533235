"""White balance from the face itself: the whites of the eyes, and the skin."""

import cv2
import numpy as np

from recon.landmarks import layout
from recon.observation.observer import Observation
from recon.texture import tuning

_LUMA = np.array([0.299, 0.587, 0.114])


def white_balance(seen: Observation) -> np.ndarray:
    """(3,) factors on R, G and B that take the light's colour off, and keep the skin's brightness.

    The cast c minimises Σₖ (xₖ − c − μₖ)ᵀ Σₖ⁻¹ (xₖ − c − μₖ) over the chromaticities x of the skin
    and the sclera, with μ and Σ their statistics under neutral light. The sclera varies far less
    between people, and so counts most. A cast that the people could explain is left alone.
    """
    views = np.flatnonzero(seen.weights[:, layout.BARE].max(1) > 0.5).tolist()
    skins = np.array([_skin(seen, view) for view in views]).reshape(-1, 3)
    if not len(skins) or np.ptp(skins, axis=1).max() < tuning.COLOURLESS:
        return np.ones(3)
    skin = np.mean([_chromaticity(one) for one in skins], axis=0)
    measured = [(skin - tuning.SKIN_CHROMA, tuning.SKIN_SPREAD)]
    whites = [
        _chromaticity(white) - _chromaticity(own)
        for view, own in zip(views, skins, strict=True)
        for eye in layout.OPENINGS[:2]
        if (white := _sclera(seen, view, eye)) is not None
    ]
    if whites:
        sclera = skin + np.median(whites, axis=0)
        measured.append((sclera - tuning.SCLERA_CHROMA, tuning.SCLERA_SPREAD))
    offsets, spreads = np.array(measured).transpose(1, 0, 2)
    precision = (spreads**-2).sum(0)
    cast = (offsets / spreads**2).sum(0) / precision
    # Light colours both alike; make-up, or an eye that is bloodshot, colours only one.
    evidence = min(np.sqrt(precision @ one**2) for one in (cast, *offsets))
    red, blue = np.interp(evidence, tuning.EVIDENT_CAST, (0, 1)) * cast * [-1, 1]
    gains = np.exp(np.clip([red, 0, blue], -tuning.STRONGEST_CAST, tuning.STRONGEST_CAST))
    return gains * (_LUMA @ skins.mean(0)) / (_LUMA @ (gains * skins.mean(0)))


def balanced(picture: np.ndarray, gains: np.ndarray | None) -> np.ndarray:
    """An RGB uint8 picture times (3,) gains, if there are any."""
    return picture if gains is None else cv2.transform(picture, np.diag(gains))


def _chromaticity(colour: np.ndarray) -> np.ndarray:
    return -np.diff(np.log(colour + 1.0))


def _skin(seen: Observation, view: int) -> np.ndarray:
    """(3,) the median colour of the cheeks and nose."""
    marks, picture = layout.BARE[seen.weights[view, layout.BARE] > 0.5], seen.views.colour[view]
    x, y = seen.landmarks[view, marks].clip(0, np.subtract(picture.shape[1::-1], 1)).astype(int).T
    return np.median(cv2.blur(picture, (3, 3))[y, x], axis=0)


def _sclera(seen: Observation, view: int, eye: np.ndarray) -> np.ndarray | None:
    """(3,) the colour of an eye's brightest part, unless it is shut, hidden or burnt out."""
    inside = np.zeros(seen.bare[view].shape, np.uint8)
    cv2.fillPoly(inside, [np.rint(seen.landmarks[view, eye]).astype(np.int32)], 1)
    pixels = seen.views.colour[view][inside > 0]
    pixels = pixels[pixels.max(1) < 255]
    area = len(pixels) * seen.views.pixel_size**2
    if seen.weights[view, eye].mean() < 0.5 or area < tuning.OPEN_EYE:
        return None
    darkest = pixels.min(1)
    return np.median(pixels[darkest >= np.percentile(darkest, tuning.SCLERA_PERCENTILE)], axis=0)
