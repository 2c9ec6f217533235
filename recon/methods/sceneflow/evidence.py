"""What the methods that measure by flow store of each frame."""

from dataclasses import dataclass, field

import numpy as np


@dataclass(frozen=True)
class FlowEvidence:
    """At k anchors, in float16.

    Attributes:
        motion: (k, 3) millimetres since the last frame.
        correction: (k, 3) the last flow, against the textured mesh.
        ncc: (k,) correlation with the reference frame; 0 where unseen.
        residual: (k,) millimetres to the final mesh, along what was measured.
    """

    motion: np.ndarray = field(metadata={"stored_as": "flow_motion"})
    correction: np.ndarray = field(metadata={"stored_as": "flow_correction"})
    ncc: np.ndarray = field(metadata={"stored_as": "flow_likeness"})
    residual: np.ndarray = field(metadata={"stored_as": "flow_miss"})

    def constraints(self, anchors: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The targets are not stored, so the anchors stand in for them."""
        return self.ncc > 0, anchors, self.residual

    def figures(self) -> dict[str, float]:
        """Flow has none."""
        return {}
