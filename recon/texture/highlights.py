"""Taking specular highlights off a texture, by the dichromatic model (Shafer 1985)."""

import numpy as np

from recon.texture import tuning
from recon.texture.chart import Chart


def diffuse_share(chart: Chart, logs: np.ndarray, skin: np.ndarray) -> np.ndarray:
    """(s, s, 3) the log of the share of white-balanced log colours that is no highlight.

    With I a texel's linear colour and D that of the duller `skin` around it, the highlight s
    minimises |I − a D − s (1, 1, 1)|², and is no more than makes the texel brighter than D. So
    skin that is only well lit, or only pale, is left as it is.
    """
    smooth = chart.blurred(logs, chart.covered, tuning.HIGHLIGHT_GRAIN)
    colours, weights = np.exp(tuning.GAMMA * (smooth - np.log(255, dtype="f4"))), 1.0 * skin
    highlight = np.zeros(skin.shape, np.float32)
    for _ in range(tuning.HIGHLIGHT_ROUNDS):
        diffuse = chart.blurred(colours, weights, tuning.HIGHLIGHT_REACH) + np.float32(1e-6)
        level, grey = _grey(diffuse), _grey(colours)
        tint = diffuse - level[..., None]
        saturation = _grey(tint * tint)
        slack = (tuning.LEAST_SATURATION * level) ** 2
        lit = _grey((colours - grey[..., None]) * tint) + slack * grey / level
        highlight = (grey - level * np.maximum(lit / (saturation + slack), 1)).clip(0)
        weights = skin / (1 + (highlight / (0.05 * level)) ** 2)
    highlight *= chart.blurred(skin.astype(np.float32), chart.covered, tuning.GRAIN)
    share = highlight / grey
    # The light is not quite white, so under a strong highlight the tint is taken from around it.
    retinting = np.log(diffuse / level[..., None] * grey[..., None] / colours)
    retinting *= (share / tuning.HIGHLIGHT_TINT).clip(max=1)[..., None]
    return (np.log1p(-share)[..., None] + retinting) / np.float32(tuning.GAMMA)


def _grey(colours: np.ndarray) -> np.ndarray:
    return colours @ np.full(3, 1 / 3, np.float32)
