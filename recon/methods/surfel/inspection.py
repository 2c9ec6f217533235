"""One surfel's fit, laid out for a person to look at."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from recon.methods.surfel.layer import SurfelLayer
from recon.surfels.fitting import Surfels
from recon.surfels.patches import ACROSS, DOWN, SIDE
from recon.views import Views

_CONTRAST = 50  # grey levels for a standard deviation


@dataclass(frozen=True)
class SurfelReport:
    """How one surfel was fitted. Patches are (12, 12) uint8, stretched to one contrast.

    Attributes:
        reference: the skin as it looked in the reference frame.
        patches: what each camera that was used shows of it, warped by the fit.
        weights: how much each of those counted.
        costs: the cost after each iteration.
    """

    reference: np.ndarray
    patches: dict[str, np.ndarray]
    weights: dict[str, float]
    costs: np.ndarray


def inspect_surfel(
    layer: SurfelLayer, surfels: Surfels, views: Views, names: Sequence[str], index: int
) -> SurfelReport:
    """For one of the `surfels` that were found in the views of cameras with these names."""
    found, patches = surfels.solution, layer.patches
    offsets, axes = found.offsets[index], found.axes[index]
    texels = np.einsum("tk,tkc->tc", patches.weights[index], surfels.start[patches.corners[index]])
    texels += offsets[:3] @ axes + np.outer(offsets[3] * ACROSS + offsets[4] * DOWN, axes[2])
    places, mask = views.project(texels)[:, None, :, :2].copy(), patches.mask[index] > 0
    used = np.flatnonzero(found.view_weights[index]).tolist()
    seen = (cv2.remap(views.pyramid[0][v], places[v], None, cv2.INTER_LINEAR)[0] for v in used)
    return SurfelReport(
        _stretched(layer.bank[index, 0], mask),
        {names[view]: _stretched(patch, mask) for view, patch in zip(used, seen, strict=True)},
        {names[view]: float(found.view_weights[index, view]) for view in used},
        found.costs[index][np.isfinite(found.costs[index])].astype(float),
    )


def _stretched(patch: np.ndarray, mask: np.ndarray) -> np.ndarray:
    ramps = np.c_[np.ones(len(patch)), ACROSS, DOWN]
    detail = patch - ramps @ np.linalg.lstsq(ramps[mask], patch[mask])[0]
    grey = 128 + _CONTRAST * detail / (detail[mask].std() + 1e-9)
    return (grey * mask).clip(0, 255).astype(np.uint8).reshape(SIDE, SIDE)
