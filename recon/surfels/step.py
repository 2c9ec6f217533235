"""One Levenberg-Marquardt step from a surfel's normal equations.

They are 14 numbers: the slide's matrix (xx, xy, yy) and gradient (x, y), then the upper triangle
and the gradient for depth and the two tilts.
"""

import numpy as np

from recon.kernels import inlined, leaf
from recon.surfels import tuning


@inlined
def without_tilt(normal: np.ndarray, damping: float) -> tuple[float, ...]:
    """Eliminate the tilt: the depth's curvature, and the inverse of the tilt's block."""
    dd, da, db, aa, ab, bb = normal[5:11]
    aa, bb = (
        (aa + tuning.TILT_PRIOR * dd) * (1 + damping),
        (bb + tuning.TILT_PRIOR * dd) * (1 + damping),
    )
    determinant = aa * bb - ab * ab + 1e-30
    iaa, iab, ibb = bb / determinant, -ab / determinant, aa / determinant
    return dd * (1 + damping) - (iaa * da * da + 2 * iab * da * db + ibb * db * db), iaa, iab, ibb


@leaf
def damped_step(
    normal: np.ndarray,
    offsets: np.ndarray,
    damping: float,
    parallax: float,
    slide: bool,
    trial: np.ndarray,
) -> float:
    """Write the damped step's end into `trial`; returns its length in texels."""
    u = v = depth = a = b = 0.0
    if slide:
        xx, xy, yy, gx, gy = normal[:5]
        ridge = (damping + tuning.SLIDE_RIDGE) * (xx + yy) / 2 + 1e-9
        determinant = (xx + ridge) * (yy + ridge) - xy * xy
        u, v = (
            (xy * gy - (yy + ridge) * gx) / determinant,
            (xy * gx - (xx + ridge) * gy) / determinant,
        )
    if parallax > 0:
        curvature, iaa, iab, ibb = without_tilt(normal, damping)
        da, db, prior = normal[6], normal[7], tuning.TILT_PRIOR * normal[5]
        ga, gb = normal[12] + prior * offsets[3], normal[13] + prior * offsets[4]
        reduced = normal[11] - da * (iaa * ga + iab * gb) - db * (iab * ga + ibb * gb)
        depth = -reduced / (curvature + 1e-12)
        ga, gb = ga + da * depth, gb + db * depth
        a, b = -(iaa * ga + iab * gb), -(iab * ga + ibb * gb)
    length = np.sqrt(u * u + v * v + (depth * parallax) ** 2)
    scale = min(1.0, tuning.LONGEST_STEP / (length + 1e-12))
    for k, change in enumerate((u, v, depth, a, b)):
        trial[k] = offsets[k] + scale * change
    return length
