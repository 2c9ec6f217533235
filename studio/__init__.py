"""Mien's work on takes and results, as the command line and the window call it."""

from studio.capture.devices.setup import CameraSetup
from studio.capture.recording import record
from studio.exporters.exporting import Exported, export
from studio.footage.manifest import Recording
from studio.pipeline.reconstruction import reconstruct
from studio.project.importing import import_take
from studio.rigs.calibrating import calibrate, check_rig
from studio.rigs.from_face import calibrate_from_face
from studio.runtime.progress import Cancelled, CancelToken, Progress
from studio.store.result import Result, open_result

__all__ = [
    "CameraSetup",
    "CancelToken",
    "Cancelled",
    "Exported",
    "Progress",
    "Recording",
    "Result",
    "calibrate",
    "calibrate_from_face",
    "check_rig",
    "export",
    "import_take",
    "open_result",
    "reconstruct",
    "record",
]
