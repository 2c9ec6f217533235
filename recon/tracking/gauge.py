"""What sets one tracking method apart from another: how it measures the skin."""

from typing import Any, Protocol

import numpy as np

from recon.deform.targets import Targets
from recon.views import Views


class Gauge(Protocol):
    """`facing` is from `Views.facing`, and `turn` the head's (3, 3) rotation since the reference.

    Attributes:
        parts: what to call `motion`, and the other two, in timings.
        at_rest: what `coarse` and `fine` give in the reference frame.
    """

    parts: tuple[str, str]
    at_rest: tuple[Targets, Any]

    def motion(
        self, vertices: np.ndarray, before: Views, after: Views, masked: np.ndarray
    ) -> tuple[Any, Targets]:
        """Evidence of how the mesh has moved from one instant to the next, and its targets."""

    def coarse(
        self, views: Views, vertices: np.ndarray, facing: np.ndarray, turn: np.ndarray
    ) -> Targets:
        """Where the reference frame's skin is now, from within a few millimetres."""

    def search(
        self, views: Views, vertices: np.ndarray, facing: np.ndarray, turn: np.ndarray
    ) -> Targets:
        """The same from as far off as it can, for a face that was found by its landmarks."""

    def fine(self, views: Views, vertices: np.ndarray, facing: np.ndarray, turn: np.ndarray) -> Any:
        """As `coarse`, from within one, as evidence that has `targets`."""

    def confidence(self, found: Any, vertices: np.ndarray) -> float:
        """From 0 to 1, for the mesh that was drawn to what `fine` found."""
