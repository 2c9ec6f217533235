"""What a face looks like, apart from its pose and expression: its shape-free texture."""

from functools import cache

import cv2
import numpy as np
from scipy.spatial import Delaunay

from recon.landmarks import tuning
from recon.landmarks.networks import Picture, square_around
from recon.model import load_model


def describe(picture: Picture, pixels: np.ndarray) -> np.ndarray:
    """(s, s) float32 of unit length, so that the dot product of two is their NCC.

    The face with these (478, 2) landmarks is warped piecewise onto the mean face (Cootes et al.
    2001), and the logarithm of its brightness is band-passed, which takes out most of the light.
    """
    square, size = square_around(pixels), 2 * tuning.DESCRIPTOR_SIDE
    crop = cv2.cvtColor(np.ascontiguousarray(picture.crop(square, size)), cv2.COLOR_RGB2GRAY)
    affine = cv2.invertAffineTransform(square.picture_from_crop(size))
    corners, barycentric, inside = _mean_face()
    points = pixels @ affine[:, :2].T + affine[:, 2]
    places = np.einsum("yxk,yxki->yxi", barycentric, points[corners]).astype(np.float32)
    texture = cv2.remap(crop, places, None, cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE)
    texture = np.log(texture + tuning.DESCRIPTOR_BLACK) * inside
    fine, coarse = (
        cv2.GaussianBlur(texture, (0, 0), sigma) / (cv2.GaussianBlur(inside, (0, 0), sigma) + 1e-6)
        for sigma in tuning.DESCRIPTOR_BAND
    )
    band = (fine - coarse) * inside
    return band / (np.linalg.norm(band) + np.float32(1e-6))


@cache
def _mean_face() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each texel's (s, s, 3) landmarks and their weights, and (s, s) 1 where it is on the face."""
    model, side = load_model(), tuning.DESCRIPTOR_SIDE
    marks = model.landmarks.on(model.mean)[:, :2] * [1, -1]
    mesh = Delaunay((marks - marks.min(0)) / np.ptp(marks, axis=0) * (side + 1) - 1)
    texels = np.dstack(np.meshgrid(np.arange(side), np.arange(side)))
    triangle = mesh.find_simplex(texels)
    affine = mesh.transform[triangle]
    two = np.einsum("yxij,yxj->yxi", affine[:, :, :2], texels - affine[:, :, 2])
    inside = (triangle >= 0).astype(np.float32)
    return mesh.simplices[triangle], np.dstack([two, 1 - two.sum(2)]) * inside[..., None], inside
