"""COLMAP's text model: cameras.txt and images.txt. Its pixel centres lie at halves."""

import re
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from calibration.camera import Rig
from calibration.errors import MienError
from calibration.files import SIGNATURE, read_text
from calibration.formats.entries import (
    EntryError,
    camera_from,
    entry,
    floats,
    rig_from,
    unsupported_lens,
)

FILES = ("cameras.txt", "images.txt", "points3D.txt")

_MODELS = {
    "SIMPLE_PINHOLE": "f cx cy",
    "PINHOLE": "fx fy cx cy",
    "SIMPLE_RADIAL": "f cx cy k1",
    "RADIAL": "f cx cy k1 k2",
    "OPENCV": "fx fy cx cy k1 k2 p1 p2",
    "FULL_OPENCV": "fx fy cx cy k1 k2 p1 p2 k3 k4 k5 k6",
}
_IMAGES_LIMIT_BYTES = 2**29  # the file lists every feature of every picture


def read(folder: Path) -> Rig:
    """One camera for each registered image, named after its folder or else its file."""
    from scipy.spatial.transform import Rotation

    lenses, images = folder / FILES[0], folder / FILES[1]
    if not lenses.exists() and lenses.with_suffix(".bin").exists():
        raise MienError(
            f"{folder} is a binary COLMAP model. Export it as text, with "
            "`colmap model_converter --output_type TXT`."
        )
    tables = {}
    for line in filter(str.strip, _lines(read_text(lenses))):
        number, *words = line.split()
        with entry(lenses, f"camera {number}"):
            tables[number] = _lens(words)
    text = read_text(images, limit=_IMAGES_LIMIT_BYTES)
    rows, cameras = list(_image_rows(text)), []
    files = [PurePosixPath(row[-1].strip().replace("\\", "/")) for row in rows]
    in_folders = len({file.parent.name for file in files} - {""}) == len(files)
    for words, file in zip(rows, files, strict=True):
        with entry(images, f"image {words[0]}"):
            if len(words) < 10 or words[8] not in tables:
                raise EntryError(f"it needs a pose, a camera that is in {FILES[0]}, and a name")
            w, x, y, z, *shift = floats(words[1:8])
            if not abs(np.linalg.norm([w, x, y, z]) - 1) < 0.01:
                raise EntryError("its quaternion is not of length one")
            pose = {"rotation": Rotation.from_quat([x, y, z, w]).as_matrix(), "translation": shift}
            name = file.parent.name if in_folders else file.stem
            cameras.append(camera_from(tables[words[8]] | pose | {"name": name}))
    units = re.search(r"^# Units: (\w+)", text, re.MULTILINE)
    return rig_from(images, cameras, units[1] if units else "arbitrary")


def format_rig(rig: Rig) -> dict[str, str]:
    """The text of each of `FILES`. A camera's image is taken to be NAME.png."""
    from scipy.spatial.transform import Rotation

    lenses, images = [], [f"# Units: {rig.units}"]
    for number, camera in enumerate(rig, 1):
        terms = np.pad(camera.distortion, (0, 8 - len(camera.distortion)))
        model, terms = ("FULL_OPENCV", terms) if terms[4:].any() else ("OPENCV", terms[:4])
        values = np.r_[camera.matrix.diagonal()[:2], camera.matrix[:2, 2] + 0.5, terms].tolist()
        lenses.append(" ".join(map(str, [number, model, *camera.size, *values])))
        turn = Rotation.from_matrix(camera.rotation).as_quat(scalar_first=True)
        pose = np.r_[turn, camera.translation].tolist()
        images += [" ".join(map(str, [number, *pose, number, f"{camera.name}.png"])), ""]
    bodies = ("\n".join([f"# {SIGNATURE}", *lines, ""]) for lines in (lenses, images, []))
    return dict(zip(FILES, bodies, strict=True))


def _lines(text: str) -> Iterator[str]:
    return (line for line in text.split("\n") if not line.lstrip().startswith("#"))


def _image_rows(text: str) -> Iterator[list[str]]:
    """Each image's first line; its second lists features, and may be empty or left out."""
    for line in _lines(text):
        if line.strip() and not re.fullmatch(r"[-+\deE.\s]+", line):
            yield line.split(maxsplit=9)


def _lens(words: list[str]) -> dict[str, Any]:
    if not words or words[0] not in _MODELS:
        raise unsupported_lens(words[0] if words else "missing")
    names = ["width", "height", *_MODELS[words[0]].split()]
    if len(words) != len(names) + 1:
        raise EntryError(f"{words[0]} needs {' '.join(names)}")
    value = dict(zip(names, floats(words[1:]), strict=True))
    fx, fy = (value.get(key, value.get("f")) for key in ("fx", "fy"))
    terms = _MODELS["FULL_OPENCV"].split()[4 : 12 if any(map(value.get, ("k4", "k5", "k6"))) else 9]
    return {
        "size": [value["width"], value["height"]],
        "matrix": [[fx, 0, value["cx"] - 0.5], [0, fy, value["cy"] - 0.5], [0, 0, 1]],
        "distortions": [value.get(term, 0.0) for term in terms],
    }
