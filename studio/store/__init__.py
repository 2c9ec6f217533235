"""The result folder: what the stages stored, and the way to read it."""

from studio.store.output import StageOutput, State
from studio.store.result import Result, open_result

__all__ = ["Result", "StageOutput", "State", "open_result"]
