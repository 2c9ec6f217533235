"""Takes on disk, read as sets of simultaneous pictures. docs/footage.md gives the rules."""

from studio.footage.footage import Footage, FrameSet
from studio.footage.matching import match_rig
from studio.footage.opening import Take, open_footage, open_take

__all__ = ["Footage", "FrameSet", "Take", "match_rig", "open_footage", "open_take"]
