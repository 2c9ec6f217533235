"""What both kinds of detail are given, and give."""

from dataclasses import dataclass

import numpy as np

from recon.settings import setting


@dataclass(frozen=True)
class DetailSettings:
    """How fine detail is found."""

    smoothness: float = setting(
        1.0, "For shading: raise it if the skin comes out rough.", range=(0.05, 100.0)
    )
    steadiness: float = setting(
        0.3,
        "For shading: pull towards the last frame's detail. Raise it if that flickers.",
        range=(0.0, 100.0),
    )
    pores: float = setting(
        0.0,
        "For wrinkles: depth of pores to emboss from the picture. They are not measured.",
        unit="mm",
        range=(0.0, 0.3),
    )


@dataclass(frozen=True)
class Detail:
    """One frame's.

    Attributes:
        displacement: (s, s) float32 millimetres outwards.
        lighting: (9,) harmonics in the reference frame's head axes.
        residual: (s, s) log brightness that is left unexplained; NaN where it was not used.
    """

    displacement: np.ndarray
    lighting: np.ndarray
    residual: np.ndarray
