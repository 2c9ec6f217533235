"""The depth of a crease, from its darkness."""

import cv2
import numpy as np

from recon.atlas import Atlas, blurred
from recon.detail import tuning
from recon.kernels import f32, kernel


def flank_slopes(darkness: np.ndarray, jacobian: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The slope t that makes a flank so dark, and the share of that darkness which both have.

    A groove gathers the light that enters it over an area that is larger by 1 / cos θ, whether
    that comes from the front or from all around. Light from one side darkens one flank more, by
    the `jacobian` J across the groove. So, with t = tan θ and the camera's gamma,

        darkness = |J| t + gamma t² / 2

    A weak J is discounted, because the fitted lighting hardly knows it.
    """
    sideways = np.abs(jacobian) ** 3 / (jacobian**2 + tuning.WEAK_JACOBIAN**2)
    total = sideways + np.sqrt(sideways**2 + 2 * tuning.GAMMA * darkness) + 1e-6
    return 2 * darkness / total, 1 - 2 * sideways / total


def groove_heights(atlas: Atlas, slopes: np.ndarray) -> np.ndarray:
    """(s, s) millimetres outwards: the deepest grooves with these slopes, and the skin between.

    Their depth d solves the eikonal equation |∇d| = slope, with d = 0 where the skin is level
    (Rouy and Tourin 1992). They are widened by a texel, since a gentle shoulder is too bright to
    be found. Skin keeps its volume, and so rises beside them.
    """
    depths = _sweep(np.ascontiguousarray(slopes * atlas.step, np.float32))
    depths = cv2.dilate(depths, cv2.getStructuringElement(cv2.MORPH_CROSS, (3, 3)))
    depths = cv2.GaussianBlur(depths, (0, 0), tuning.GROOVE_BLUR / atlas.typical_step)
    return blurred(depths, atlas.covered, tuning.BULGE / atlas.typical_step) - depths


@kernel
def _sweep(rises: np.ndarray) -> np.ndarray:
    """The least sum of `rises` along a path to a texel that has none, by chamfer sweeps."""
    size = len(rises)
    depths = np.where(rises > 0, f32(1e3), f32(0))
    depths[0], depths[-1], depths[:, 0], depths[:, -1] = 0, 0, 0, 0
    for way in (1, -1, 1, -1):
        first, stop = (1, size - 1) if way > 0 else (size - 2, 0)
        for y in range(first, stop, way):
            for x in range(first, stop, way):
                if depths[y, x] > 0:
                    for down, right in ((-way, -1), (-way, 0), (-way, 1), (0, -way)):
                        length = f32(0.7071) if down * right else f32(0.5)
                        rise = length * (rises[y, x] + rises[y + down, x + right])
                        depths[y, x] = min(depths[y, x], depths[y + down, x + right] + rise)
    return depths
