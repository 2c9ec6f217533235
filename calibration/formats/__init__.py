"""Rig files. Mien's own, rig.toml, has Anipose's layout."""

from calibration.formats.anipose import read_rig, write_rig

__all__ = ["read_rig", "write_rig"]
