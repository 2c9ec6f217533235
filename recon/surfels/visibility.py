"""Which views a surfel is fitted to."""

import numpy as np

from recon.kernels import f32, leaf
from recon.surfels import tuning
from recon.surfels.patches import TEXELS
from recon.views import grazing_weight


@leaf
def choose_views(
    facing: np.ndarray, corners: np.ndarray, mask: np.ndarray, view_weights: np.ndarray
) -> bool:
    """Weigh the best views by how squarely, and how much, they see a patch; false if none does."""
    count = 0
    for view in range(len(view_weights)):
        cosines, cosine, hidden, sampled = facing[view], f32(0), f32(0), f32(0)
        for t in range(0, TEXELS, tuning.VISIBILITY_STRIDE):
            here, weight = cosines[corners[t, 0]], mask[t]
            cosine, sampled = cosine + weight * here, sampled + weight
            hidden += weight * f32(here < f32(tuning.HIDDEN_BELOW))
        sampled = max(sampled, f32(1))
        square = grazing_weight(cosine / sampled) * cosine / sampled
        weight = square * max(f32(1) - hidden / f32(tuning.MOST_HIDDEN) / sampled, f32(0))
        view_weights[view] = weight * f32(weight > tuning.LEAST_VIEW_WEIGHT)
        count += weight > tuning.LEAST_VIEW_WEIGHT
    total = f32(0)
    for view in range(len(view_weights)):
        total += view_weights[view]
    for view in range(len(view_weights)):
        view_weights[view] /= max(total, f32(1e-9))
    return count > 0
