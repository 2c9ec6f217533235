"""Face models from other data. Each is carried over to the built-in topology."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from calibration import rigid
from calibration.errors import MienError
from recon.model import FaceModel, load_model
from recon.model.built_in import principal_components
from recon.model.registration import Registration, register
from studio.models.obj import read_obj
from studio.runtime.progress import CancelToken, Listener, counted
from studio.store.actor import known_actor, read_actor
from studio.store.manifest import is_result

_ICT_NEUTRAL = "generic_neutral_mesh.obj"
_FEWEST_FACES = 3


def import_ict(
    folder: Path, progress: Listener | None = None, cancel: CancelToken | None = None
) -> tuple[FaceModel, int]:
    """ICT-FaceKit as downloaded, and how many shapes it gave; the rest are the built-in ones."""
    folder = next(
        (one for one in (folder, folder / "FaceXModel") if (one / _ICT_NEUTRAL).exists()), folder
    )
    if not (folder / _ICT_NEUTRAL).exists():
        raise MienError(
            f"{folder} has no {_ICT_NEUTRAL}. Name ICT-FaceKit's folder, or its FaceXModel."
        )
    model = load_model()
    neutral, carry = _carrying(folder / _ICT_NEUTRAL, model)
    identity, own = [], dict[str, np.ndarray]()
    files = sorted(folder.glob("*.obj"))
    for file in counted(files, len(files), "Reading shapes", progress, cancel, frames=False):
        stem, _, side = file.stem.partition("_")
        # ICT splits two of ARKit's shapes into a left and a right half.
        names = {stem, stem + {"L": "Left", "R": "Right"}.get(side, "")} & set(
            model.expression_names
        )
        if re.fullmatch(r"identity\d+", file.stem):
            identity.append(carry(_alike(file, neutral) - neutral))
        for name in names:
            own[name] = own.get(name, 0) + carry(_alike(file, neutral) - neutral)
    if not identity:
        raise MienError(
            f"{folder} has no identity000.obj and its like. Download all of FaceXModel."
        )
    shapes = [
        own.get(name, shape)
        for name, shape in zip(model.expression_names, model.expressions, strict=True)
    ]
    return replace(
        model, mean=carry.face, identity=np.array(identity), expressions=np.array(shapes)
    ), len(own)


def build_model(faces: Sequence[Path]) -> FaceModel:
    """The PCA of neutral faces: results, or OBJ files that share one topology."""
    if len(faces) < _FEWEST_FACES:
        raise MienError(f"A model needs at least {_FEWEST_FACES} neutral faces, and better fifty.")
    model, meshes = (
        load_model(),
        [path for path in faces if not (path.is_dir() and is_result(path))],
    )
    shapes = [read_actor(known_actor(path)).rest for path in faces if path not in meshes]
    if meshes:
        first, carry = _carrying(meshes[0], model)
        others = (_alike(path, first) for path in meshes)
        laid = (rigid.apply(rigid.align(other, first), other) for other in others)
        shapes += [carry.face + carry(other - first) for other in laid]
    aligned = np.array([rigid.apply(rigid.align(shape, model.mean), shape) for shape in shapes])
    mean = aligned.mean(0).astype(np.float32)
    variations = (aligned - mean) / np.sqrt(len(aligned) - 1)
    identity = principal_components(variations, mean, model.triangles)[: len(aligned) - 1]
    return replace(model, mean=mean, identity=identity)


class _Carrier:
    """Carries displacements of another mesh to the template, in millimetres and head axes."""

    def __init__(self, registration: Registration, model: FaceModel) -> None:
        unit = 10.0 ** round(np.log10(registration.scale))  # mm, cm, dm or m
        self.face = registration.ours * np.float32(unit / registration.scale)
        self._matrix, self._linear = (
            registration.ours_on_theirs(model),
            unit * registration.rotation.T,
        )

    def __call__(self, displacements: np.ndarray) -> np.ndarray:
        return (self._matrix @ displacements @ self._linear).astype(np.float32)


def _carrying(path: Path, model: FaceModel) -> tuple[np.ndarray, _Carrier]:
    vertices, polygons = read_obj(path)
    return vertices, _Carrier(register(model, vertices, polygons.triangles, str(path)), model)


def _alike(path: Path, first: np.ndarray) -> np.ndarray:
    vertices = read_obj(path)[0]
    if vertices.shape != first.shape:
        raise MienError(
            f"{path} has {len(vertices)} vertices, and the first mesh {len(first)}. All must share "
            "one topology."
        )
    return vertices
