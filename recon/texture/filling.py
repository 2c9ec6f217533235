"""Skin for the texels that no photo shows."""

import cv2
import numpy as np

from recon.atlas import push_pull
from recon.texture import tuning
from recon.texture.chart import Chart, ramp


def trusted(chart: Chart, known: np.ndarray) -> np.ndarray:
    """(s, s) from 0 to 1, the share of a texel that is to come from the photos.

    It fades early towards the hair and the silhouette, where skin is mixed with something else.
    """
    reach = np.where(chart.beard, tuning.BEARD_FADE, tuning.OUTER_FADE).astype(np.float32)
    reach = tuning.GRAIN + chart.outer * chart.blurred(reach, chart.covered, tuning.OUTER_FADE / 2)
    share = ramp(chart.distance(~known) / reach, (0, 1)) * chart.inland
    return share * share * (3 - 2 * share)


def filled(chart: Chart, logs: np.ndarray, detail: np.ndarray, known: np.ndarray) -> np.ndarray:
    """(s, s, 3) log colours that go on smoothly from the (s, s) `known` ones, to plain skin.

    That is the average of the bare skin nearby, and the mesh's outer border has nothing else.
    Off the inner face broad shade is taken off, unless the (s, s) `detail` shows it to be a beard.
    """
    own, cheeks = trusted(chart, known), known & chart.cheeks
    usual = np.median(logs[cheeks if cheeks.any() else known], axis=0)
    skin = own * ~chart.features
    likeness = np.exp(-np.square(logs - usual).mean(2) / tuning.PLAIN_SPREAD**2)
    bare = skin * likeness * np.where(chart.beard, np.float32(tuning.BEARD_SHARE), 1)
    usual = usual + np.tensordot(bare, logs - usual, 2) / (bare.sum() + 1)
    plain = usual + _spread(chart, logs - usual, bare, tuning.PLAIN_REACH)

    shade = chart.blurred(logs - plain, known & ~chart.features, tuning.SHADE_REACH)
    rough = chart.blurred(np.abs(detail), known, tuning.FILL_REACH)
    rough /= max(np.median(rough[cheeks if cheeks.any() else known]), tuning.LEAST_ROUGH)
    stubble = np.maximum(ramp(rough, tuning.BEARDED), tuning.STUBBLE * ~chart.neck)
    bearded = chart.beard * stubble * (1 - ramp(shade[..., 1], (-tuning.DARKER / 2, 0)))
    shaded = chart.blurred(chart.outer * (1 - bearded), chart.covered, tuning.FILL_REACH)
    logs = logs - np.float32(tuning.UNSHADING) * shaded[..., None] * shade
    around = plain + _spread(chart, logs - plain, skin, tuning.FILL_REACH) * chart.inland[..., None]
    # A lip's or a lid's colour goes on inside the opening, but a brow's not under a fringe.
    beside = np.maximum(1 - ramp(chart.distance(known), tuning.NARROW_GAP), chart.openings)
    beside = chart.blurred(beside * (1 - chart.outer), chart.covered, tuning.GRAIN)
    around += beside[..., None] * (push_pull(logs, known) - around)
    return around + own[..., None] * (logs - around)


def _spread(chart: Chart, values: np.ndarray, weights: np.ndarray, reach: float) -> np.ndarray:
    """A weighted mean of (s, s, 3) values over `reach` mm, which falls to zero far from any."""
    total = weights + np.float32(tuning.FILL_PRIOR)
    return chart.blurred(values * (weights / total)[..., None], total, reach)


def grain_like(chart: Chart, detail: np.ndarray, known: np.ndarray) -> np.ndarray:
    """(t, t) noise with the spectrum of the plainest patch of cheek in (t, t) log `detail`.

    Filled skin would look like plastic without it. It is spot noise (van Wijk 1991).
    """
    scale, patch = len(detail) / chart.size, chart.square(tuning.GRAIN_PATCH)
    whole = cv2.erode((known & ~chart.features).astype(np.uint8), patch) > 0
    if not (whole & chart.cheeks).any():
        return np.zeros_like(detail)
    energy = cv2.blur(cv2.resize(detail**2, known.shape, interpolation=cv2.INTER_AREA), patch.shape)
    y, x = np.unravel_index(np.where(whole & chart.cheeks, energy, np.inf).argmin(), known.shape)
    side = round(len(patch) * scale)
    spot = cv2.getRectSubPix(detail, (side, side), (x * scale, y * scale))
    window = cv2.createHanningWindow((side, side), cv2.CV_32F)
    spot = window * (spot - np.average(spot, weights=window)) / np.linalg.norm(window)
    noise = np.random.default_rng(0).standard_normal(detail.shape, np.float32)
    return tuning.GRAIN_SHARE * cv2.filter2D(noise, -1, spot)
