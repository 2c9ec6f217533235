"""Cameras as geometry: the lens model, boards, calibration and rig files."""

from calibration.camera import Camera, Rig
from calibration.errors import MienError
from calibration.formats import read_rig, write_rig

__all__ = ["Camera", "MienError", "Rig", "read_rig", "write_rig"]
