"""The container of binary glTF: one JSON document and one buffer."""

import json
import struct
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from calibration.files import SIGNATURE

VERTICES, INDICES = 34962, 34963

_COMPONENTS = {"f": (5126, "<f4"), "i": (5125, "<u4")}
_TYPES = {1: "SCALAR", 2: "VEC2", 3: "VEC3", 4: "VEC4"}


class Glb:
    """Each method returns the index of what it added."""

    def __init__(self) -> None:
        self._lists: dict[str, list[dict[str, Any]]] = defaultdict(list)
        self._buffer = bytearray()
        self._still: dict[tuple[int, ...], int] = {}

    def add(self, kind: str, **fields: Any) -> int:
        """An entry of one of the document's lists, such as "nodes"."""
        self._lists[kind].append(fields)
        return len(self._lists[kind]) - 1

    def view(self, data: bytes, target: int | None = None) -> int:
        """Bytes in the buffer."""
        place = {"buffer": 0, "byteOffset": len(self._buffer), "byteLength": len(data)}
        self._buffer += data + bytes(-len(data) % 4)
        return self.add("bufferViews", **place, **({"target": target} if target else {}))

    def accessor(self, array: np.ndarray, target: int | None = None) -> int:
        """A (k,) or (k, d) array of floats or indices."""
        component, layout = _COMPONENTS[array.dtype.kind]
        rows = array.astype(layout).reshape(len(array), -1)
        return self.add(
            "accessors",
            bufferView=self.view(rows.tobytes(), target),
            componentType=component,
            count=len(rows),
            type=_TYPES[rows.shape[1]],
            min=rows.min(0).tolist(),
            max=rows.max(0).tolist(),
        )

    def offsets(self, array: np.ndarray) -> int:
        """A morph target's (k, 3) array. Those that move nothing share their zeros."""
        if array.any():
            return self.accessor(array, VERTICES)
        if array.shape not in self._still:
            self._still[array.shape] = self.accessor(array, VERTICES)
        return self._still[array.shape]

    def write(self, path: Path) -> None:
        """The file, whose first scene is the one to show."""
        asset = {"asset": {"version": "2.0", "generator": SIGNATURE}, "scene": 0}
        text = json.dumps(
            asset | self._lists | {"buffers": [{"byteLength": len(self._buffer)}]}
        ).encode()
        text += b" " * (-len(text) % 4)
        with path.open("wb") as file:
            file.write(struct.pack("<4sII", b"glTF", 2, 28 + len(text) + len(self._buffer)))
            file.write(struct.pack("<I4s", len(text), b"JSON") + text)
            file.write(struct.pack("<I4s", len(self._buffer), b"BIN\0"))
            file.write(self._buffer)
