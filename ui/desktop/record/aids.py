"""A live frame as the operator sees it."""

import cv2
import numpy as np

from studio.footage.pixels import developed

_LONGEST = 1000  # pixels; a preview must cost next to nothing
_CLIPPED = 250  # grey levels
_SHARP = 14  # grey levels of Laplacian


def preview(
    pixels: np.ndarray | None, bayer: str, clipping: bool = False, focus: bool = False
) -> np.ndarray | None:
    """The frame at a modest size, with clipped white in red and sharp detail in green."""
    if pixels is None:
        return None
    image = developed(pixels, bayer, colour=bool(bayer) or pixels.ndim == 3)
    step = -(-max(image.shape) // _LONGEST)
    if not (clipping or focus):
        return np.ascontiguousarray(image[::step, ::step])
    shown = developed(image[::step, ::step].copy(), "", colour=True)
    if clipping:
        shown[cv2.inRange(shown, (0, 0, 0), (_CLIPPED,) * 3) == 0] = (255, 40, 40)
    if focus:  # judged at full size, where defocus shows
        edges = cv2.Laplacian(developed(image, "", colour=False), cv2.CV_16S)[::step, ::step]
        shown[np.abs(edges) > _SHARP] = (60, 255, 90)
    return shown
