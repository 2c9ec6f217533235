"""A frame's detail as a record: its maps are PNG files inside it."""

import cv2
import numpy as np

from recon.detail.detail import Detail
from studio.store.records import Record

QUANTUM = 0.002  # mm
ZERO = 2**15

_RESIDUAL_SIDE = 256
_RESIDUAL_QUANTUM = 0.002  # in log brightness


def quantised(displacement: np.ndarray) -> np.ndarray:
    """As a uint16 picture."""
    return (displacement / QUANTUM + ZERO).round().clip(0, 2 * ZERO - 1).astype(np.uint16)


def detail_record(detail: Detail) -> Record:
    """What is stored."""
    residual = cv2.resize(
        detail.residual.astype("f4"), (_RESIDUAL_SIDE,) * 2, interpolation=cv2.INTER_AREA
    )
    levels = np.nan_to_num((residual / _RESIDUAL_QUANTUM + 128).round().clip(1, 255)).astype("u1")
    return {
        "displacement": cv2.imencode(".png", quantised(detail.displacement))[1],
        "lighting": detail.lighting,
        "residual": cv2.imencode(".png", levels)[1],
    }


def stored_detail(record: Record) -> Detail:
    """What `detail_record` kept."""
    heights, levels = (
        cv2.imdecode(record[name], cv2.IMREAD_UNCHANGED) for name in ("displacement", "residual")
    )
    residual = np.where(levels > 0, (levels - 128.0) * _RESIDUAL_QUANTUM, np.nan)
    return Detail((heights.astype("f4") - ZERO) * QUANTUM, record["lighting"], residual)
