"""A frame as the tracker is handed it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from recon.landmarks.search import find_in_views
from recon.observation.observer import Observation
from recon.tracking.edits import Edits
from recon.views import Images

_quick_search = partial(find_in_views, quick=True)


@dataclass(frozen=True)
class FrameInput:
    """A frame's RGB pictures and edits.

    Attributes:
        landmarks: for some methods, (c, 478, 2) pixels or NaN.
        search: finds those in the pictures, for the other methods, when the face has been lost.
    """

    images: Images
    edits: Edits = field(default_factory=Edits)
    landmarks: np.ndarray | None = None
    search: Callable[[Images], np.ndarray] = _quick_search


@dataclass(frozen=True)
class PreparedFrame:
    """What can be made of a frame before the frame before it is solved."""

    input: FrameInput
    seen: Observation
