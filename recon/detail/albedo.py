"""Telling paint from shape in one frame (Valgaerts et al. 2012, §6.1)."""

import warnings

import cv2
import numpy as np
from scipy.cluster.vq import kmeans2, vq

from calibration.errors import MienError
from recon.atlas import Atlas, blurred
from recon.detail import tuning
from recon.detail.gbuffer import GBuffer
from recon.detail.lighting import fit_lighting, shading_of
from recon.flow.unwrapping import log_of

CLUSTERS = 6
UNSEEN = 255


def cluster_albedo(
    texture: np.ndarray, shading: np.ndarray, seen: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """(s, s) uint8 clusters of an RGB texture under a log shading, and (s, s) which is skin.

    Clusters are numbered from the commonest. Skin is the commonest that heads a large group of
    similar ones, since its shades may each cover less than even hair does.
    """
    logs = blurred(log_of(texture), seen, 1.0)
    grey = logs.mean(2)
    features = np.c_[(grey - shading)[seen], tuning.HUE_WEIGHT * (logs - grey[..., None])[seen]]
    if len(some := features[:: tuning.CLUSTER_STRIDE]) < tuning.FEWEST_IN_CLUSTER * CLUSTERS:
        raise MienError(
            "The reference frame shows too little skin for detail. Choose another (--reference)."
        )
    quantiles = np.linspace(*tuning.CLUSTER_SEEDS, CLUSTERS) ** 2
    start = some[np.argsort(some[:, 0])[(quantiles * len(some)).astype(int)]]
    with warnings.catch_warnings(action="ignore"):  # an empty cluster does no harm
        centres, labels = kmeans2(some, start, minit="matrix")
    centres = centres[np.argsort(-np.bincount(labels, minlength=CLUSTERS), kind="stable")]
    clusters = np.full(seen.shape, UNSEEN, np.uint8)
    clusters[seen] = vq(features, centres)[0]
    alike = np.linalg.norm(centres - centres[:, None], axis=2) < tuning.SKIN_WITHIN
    groups = alike @ np.bincount(clusters[seen], minlength=CLUSTERS)
    like_skin = np.flatnonzero(alike[np.argmax(groups >= tuning.SKIN_GROUP * groups.max())])
    return clusters, cv2.erode(
        np.isin(clusters, like_skin).astype(np.uint8), np.ones(tuning.CLEARANCE, "u1")
    ) > 0


def folds_in(
    atlas: Atlas, pattern: np.ndarray, weights: np.ndarray, caution: float = 1.0
) -> tuple[np.ndarray, np.ndarray]:
    """How much a pattern is a fold, which is long and strong as freckles are not.

    With more `caution`, it must be so many times stronger.
    Returns that, (s, s) from 0 to 1, and (2, s, s) unit directions along the fold.
    """
    pattern = pattern - blurred(pattern, weights, tuning.FOLD_LENGTH / 2 / atlas.typical_step)
    x, y = (
        atlas.slopes(blurred(pattern, weights, tuning.FOLD_WIDTH / atlas.typical_step)) / atlas.step
    )
    tensor = blurred(
        cv2.merge([x * x, y * y, x * y]), weights, tuning.FOLD_LENGTH / atlas.typical_step
    )
    xx, yy, xy = cv2.split(tensor)
    coherence = np.hypot(xx - yy, 2 * xy) / (xx + yy + 1e-12)
    usual = np.median((xx + yy)[weights > 0]) if weights.any() else 1.0
    strength = np.sqrt(np.abs(xx + yy) / (usual + 1e-12))
    folded = np.interp(coherence, tuning.FOLD_COHERENCE, (0, 1)) * np.interp(
        strength / caution, tuning.FOLD_STRENGTH, (0, 1)
    )
    folded = blurred(
        folded.astype(np.float32) * (weights > tuning.FOLD_LEAST_WEIGHT),
        atlas.covered,
        tuning.FOLD_BLUR,
    )
    across = np.arctan2(2 * xy, xx - yy) / 2
    return folded, np.array([-np.sin(across), np.cos(across)])


def find_skin(
    gbuffer: GBuffer, texture: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """`cluster_albedo` for the reference frame, and the (s, s) log shading that it allowed for."""
    seen = gbuffer.pictures.read(gbuffer.points)
    brightness, total = seen.blended(seen.greys)
    shading = shading_of(fit_lighting(gbuffer.normals, brightness, total), gbuffer.normals)[0]
    if texture is None:
        texture = np.exp(brightness)[..., None].repeat(3, 2)
    texture = cv2.resize(texture, total.shape, interpolation=cv2.INTER_AREA)
    return *cluster_albedo(texture, shading, total > tuning.LEAST_SEEN), shading
