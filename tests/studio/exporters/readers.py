"""Reading exports back."""

import json
import struct
from pathlib import Path

import numpy as np


class Gltf:
    def __init__(self, path: Path):
        self._data = path.read_bytes()
        (length,) = struct.unpack_from("<I", self._data, 12)
        self.document, self._start = json.loads(self._data[20 : 20 + length]), 28 + length

    def floats(self, accessor):
        described = self.document["accessors"][accessor]
        view = self.document["bufferViews"][described["bufferView"]]
        start = self._start + view["byteOffset"]
        values = np.frombuffer(self._data, "<f4", view["byteLength"] // 4, start)
        return values.reshape(described["count"], -1)

    def curves(self, place):
        """Each animated node's and property's value at one of the keys."""
        (animation,), nodes = self.document["animations"], self.document["nodes"]
        keys = len(self.floats(animation["samplers"][0]["input"]))
        return {
            (nodes[one["target"]["node"]]["name"], one["target"]["path"]): self.floats(
                sampler["output"]
            ).reshape(keys, -1)[place]
            for one, sampler in zip(animation["channels"], animation["samplers"], strict=True)
        }

    def morphed(self, primitive, attribute, weights):
        targets = [self.floats(target[attribute]) for target in primitive["targets"]]
        return self.floats(primitive["attributes"][attribute]) + np.tensordot(weights, targets, 1)


def alembic_mesh(path):
    from alembic3d import Abc, AbcGeom

    top = Abc.IArchive(str(path)).getTop()
    return AbcGeom.IPolyMesh(top.getChild("face"), "faceShape").getSchema()


def alembic_points(path, place):
    from alembic3d import Abc

    mesh = alembic_mesh(path)
    time = mesh.getTimeSampling().getSampleTime(place)
    points = mesh.getValue(Abc.ISampleSelector(time)).getPositions()
    return np.array([(one.x, one.y, one.z) for one in points])
