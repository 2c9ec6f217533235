"""A frame as the tracker is handed it."""

from dataclasses import dataclass, field

import numpy as np

from recon.observation.observer import Observation
from recon.tracking.edits import Edits
from recon.views import Images


@dataclass(frozen=True)
class FrameInput:
    """A frame's RGB pictures and edits; for some methods, also its (c, 478, 2) landmarks or NaN."""

    images: Images
    edits: Edits = field(default_factory=Edits)
    landmarks: np.ndarray | None = None


@dataclass(frozen=True)
class PreparedFrame:
    """What can be made of a frame before the frame before it is solved."""

    input: FrameInput
    seen: Observation
