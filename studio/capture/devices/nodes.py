"""A Basler camera's features, whose names differ from one generation to the next."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from pypylon import genicam

from studio.capture.devices.device import DeviceError


@contextmanager
def translated() -> Iterator[None]:
    """Turn pylon's exceptions into `DeviceError`."""
    try:
        yield
    except genicam.GenericException as error:
        raise DeviceError(str(error).split(" : ")[0].strip(" .")) from error


class Nodes:
    """Each method takes the names that a feature may have, and uses the first that exists."""

    def __init__(self, node_map: Any) -> None:
        self._map = node_map

    def find(self, *names: str) -> Any:
        """The node, or None."""
        for name in names:
            try:
                node = self._map.GetNode(name)
            except genicam.LogicalErrorException:  # older pypylon; newer gives a placeholder
                continue
            if genicam.IsAvailable(node):
                return node
        return None

    def get(self, *names: str) -> Any:
        """Its value, or None."""
        node = self.find(*names)
        return None if node is None else node.Value

    def offer(self, value: Any, *names: str) -> bool:
        """Set it if the camera has it and takes that value; a number is brought into range."""
        node = self.find(*names)
        if node is None or (
            isinstance(value, str) and value not in getattr(node, "Symbolics", [value])
        ):
            return False
        if not genicam.IsWritable(node):
            return bool(node.Value == value)
        if not isinstance(value, str | bool):
            value = min(max(value, node.Min), node.Max)
            if isinstance(node.Min, int):
                value = node.Min + int((value - node.Min) // node.Inc) * node.Inc
        node.Value = value
        return True

    def demand(self, value: Any, *names: str) -> None:
        """Set it, or say what the camera has instead."""
        if not self.offer(value, *names):
            choices = getattr(self.find(*names), "Symbolics", ())
            rest = f"; it offers {', '.join(choices)}" if choices else ""
            raise DeviceError(f"it does not take {value} for {names[0]}{rest}")

    def run(self, *names: str) -> None:
        """Execute a command, if the camera has it."""
        if (node := self.find(*names)) is not None:
            node.Execute()
