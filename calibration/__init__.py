"""Cameras as geometry: the lens model, boards, calibration and rig files."""

from calibration.camera import Camera, Rig
from calibration.check import RigCheck
from calibration.errors import MienError
from calibration.formats import read_rig, write_rig
from calibration.report import Report

__all__ = ["Camera", "MienError", "Report", "Rig", "RigCheck", "read_rig", "write_rig"]
