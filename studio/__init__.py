"""Mien's work on takes and results, as the command line and the window call it."""

from studio.calibrating import calibrate, check_rig
from studio.exporters.exporting import Exported, export
from studio.pipeline.progress import Cancelled, CancelToken, Progress
from studio.pipeline.reconstruction import reconstruct
from studio.store.result import Result, open_result

__all__ = [
    "CancelToken",
    "Cancelled",
    "Exported",
    "Progress",
    "Result",
    "calibrate",
    "check_rig",
    "export",
    "open_result",
    "reconstruct",
]
