"""Reading the MakeHuman base mesh and shape targets that the build supplies."""

import zipfile
from dataclasses import dataclass

import numpy as np

from assets import model_file

_MM_PER_UNIT = 100


@dataclass(frozen=True)
class MakeHuman:
    """The whole body, in millimetres.

    Attributes:
        vertices: (n, 3).
        uv: (u, 2) texture coordinates.
        quads: for each group's name, (q, 4, 2) vertex and UV indices.
        targets: for each name such as "nose/nose-hump-incr", vertex indices and their offsets.
    """

    vertices: np.ndarray
    uv: np.ndarray
    quads: dict[str, np.ndarray]
    targets: dict[str, tuple[np.ndarray, np.ndarray]]

    def offsets(self, name: str, chosen: np.ndarray) -> np.ndarray:
        """(k, 3) how a target moves the (k,) chosen vertices."""
        moved, offsets = self.targets[name]
        everywhere = np.zeros_like(self.vertices)
        everywhere[moved] = offsets
        return everywhere[chosen]


def read_makehuman(prefix: str = "") -> MakeHuman:
    """Parse the mesh, and the targets whose names begin with `prefix`."""
    with zipfile.ZipFile(model_file("makehuman.zip")) as archive:
        targets = {
            name.removeprefix("targets/").removesuffix(".target"): _target(archive.read(name))
            for name in archive.namelist()
            if name.removeprefix("targets/").startswith(prefix) and name.endswith(".target")
        }
        lines = archive.read("base.obj").decode().splitlines()
    vertices, uv = [], []
    groups: dict[str, list[list[list[str]]]] = {}
    for kind, *words in filter(None, map(str.split, lines)):
        if kind == "v":
            vertices.append(words)
        elif kind == "vt":
            uv.append(words[:2])
        elif kind == "g":
            group = groups.setdefault(words[0], [])
        elif kind == "f":
            group.append([word.split("/")[:2] for word in words])
    quads = {name: np.array(faces, int) - 1 for name, faces in groups.items()}
    return MakeHuman(np.array(vertices, float) * _MM_PER_UNIT, np.array(uv, float), quads, targets)


def _target(text: bytes) -> tuple[np.ndarray, np.ndarray]:
    rows = b" ".join(line for line in text.splitlines() if not line.startswith(b"#"))
    table = np.array(rows.split(), float).reshape(-1, 4)
    return table[:, 0].astype(int), table[:, 1:] * _MM_PER_UNIT
