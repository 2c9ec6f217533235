"""A frame's detail as a record: its maps are PNG files inside it."""

from dataclasses import dataclass
from typing import Self

import cv2
import numpy as np

from recon.detail.detail import Detail

QUANTUM = 0.002  # mm
ZERO = 2**15

_RESIDUAL_SIDE = 256
_RESIDUAL_QUANTUM = 0.002  # in log brightness


def quantised(displacement: np.ndarray) -> np.ndarray:
    """As a uint16 picture."""
    return (displacement / QUANTUM + ZERO).round().clip(0, 2 * ZERO - 1).astype(np.uint16)


@dataclass(frozen=True)
class PackedDetail:
    """A `Detail` whose two maps are the bytes of PNG files."""

    displacement: np.ndarray
    lighting: np.ndarray
    residual: np.ndarray

    @classmethod
    def of(cls, detail: Detail) -> Self:
        """Quantise and compress."""
        residual = cv2.resize(
            detail.residual.astype("f4"), (_RESIDUAL_SIDE,) * 2, interpolation=cv2.INTER_AREA
        )
        levels = np.nan_to_num((residual / _RESIDUAL_QUANTUM + 128).round().clip(1, 255))
        return cls(
            cv2.imencode(".png", quantised(detail.displacement))[1],
            detail.lighting,
            cv2.imencode(".png", levels.astype("u1"))[1],
        )

    def unpacked(self) -> Detail:
        """What was kept of it."""
        heights, levels = (
            cv2.imdecode(one, cv2.IMREAD_UNCHANGED) for one in (self.displacement, self.residual)
        )
        residual = np.where(levels > 0, (levels - 128.0) * _RESIDUAL_QUANTUM, np.nan)
        return Detail((heights.astype("f4") - ZERO) * QUANTUM, self.lighting, residual)
