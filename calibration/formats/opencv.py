"""OpenCV's YAML, XML and JSON: as its samples write one camera or a pair, and as we write a rig."""

import re
import xml.etree.ElementTree as ET
from contextlib import suppress
from pathlib import Path
from typing import Any

import cv2
import numpy as np
import yaml

from calibration.camera import Rig
from calibration.errors import MienError
from calibration.files import SIGNATURE, read_text
from calibration.formats.entries import camera_from, entry, rig_from

SUFFIXES = (".yml", ".yaml", ".xml", ".json")

_MATRICES = ("camera_matrix", "cameraMatrix", "Camera_Matrix", "K", "M", "mtx")
_DISTORTIONS = ("distortion_coefficients", "distCoeffs", "Distortion_Coefficients", "D", "dist")
_UNMOVED = {"rotation": np.zeros(3), "translation": np.zeros(3)}


def parse(text: str, path: Path, *, lenses_only: bool = False) -> Rig:
    """The cameras; a pair's relative pose may be in an "extrinsics" file beside it."""
    stored = _load(text, path)
    if isinstance(listed := stored.get("cameras"), list):
        tables = [_listed(one) for one in listed if isinstance(one, dict)]
    elif _first(stored, _MATRICES, "2") is not None:
        tables = _pair(stored, path, lenses_only)
    else:
        tables = [_lens(stored) | _UNMOVED | {"name": stored.get("camera_name") or path.stem}]
    cameras = []
    for table in tables:
        with entry(path, f"camera {table['name']}"):
            cameras.append(camera_from(table))
    return rig_from(path, cameras, stored.get("units", "unstated" if len(cameras) > 1 else "mm"))


def format_rig(rig: Rig, suffix: str) -> str:
    """A `cameras` sequence, in the notation that one of `SUFFIXES` stands for."""
    storage = cv2.FileStorage(suffix, cv2.FILE_STORAGE_WRITE | cv2.FILE_STORAGE_MEMORY)
    storage.write("comment", SIGNATURE)
    storage.write("units", rig.units)
    storage.startWriteStruct("cameras", cv2.FILE_NODE_SEQ)
    for camera in rig:
        storage.startWriteStruct("", cv2.FILE_NODE_MAP)
        storage.write("name", camera.name)
        storage.write("image_width", int(camera.size[0]))
        storage.write("image_height", int(camera.size[1]))
        storage.write("camera_matrix", camera.matrix.astype(float))
        storage.write("distortion_coefficients", camera.distortion[None].astype(float))
        storage.write("R", camera.rotation.copy())
        storage.write("T", camera.translation[:, None].copy())
        storage.endWriteStruct()
    storage.endWriteStruct()
    return storage.releaseAndGetString()


def _pair(stored: dict[str, Any], path: Path, lenses_only: bool) -> list[dict[str, Any]]:
    beside = path.with_name(path.name.replace("intrinsics", "extrinsics"))
    if "R" not in stored and beside != path and beside.exists():
        stored = _load(read_text(beside), beside) | stored
    if "R" not in stored and not lenses_only:
        raise MienError(
            f"{path} holds two lenses, but not where the cameras stand. Put R and T in it or in "
            "extrinsics.yml beside it, or use it with `mien calibrate --intrinsics`."
        )
    pose = {"rotation": stored["R"], "translation": stored.get("T")} if "R" in stored else _UNMOVED
    return [
        _lens(stored, "1") | _UNMOVED | {"name": "left"},
        _lens(stored, "2") | pose | {"name": "right"},
    ]


def _listed(stored: dict[str, Any]) -> dict[str, Any]:
    pose = {"rotation": stored.get("R"), "translation": stored.get("T")}
    return _lens(stored) | pose | {"name": stored.get("name")}


def _lens(stored: dict[str, Any], number: str = "") -> dict[str, Any]:
    sides = [
        _first(stored, (f"image_{side}", f"image_{side.title()}")) for side in ("width", "height")
    ]
    model = stored.get("distortion_model")
    return {
        "size": _first(stored, ("image_size", "imageSize")) if sides[0] is None else sides,
        "matrix": _first(stored, _MATRICES, number),
        "distortions": _first(stored, _DISTORTIONS, number),
        "fisheye": stored.get("fisheye_model") == 1 or str(model) in ("fisheye", "equidistant"),
    }


def _first(stored: dict[str, Any], keys: tuple[str, ...], number: str = "") -> Any:
    return next((stored[key + number] for key in keys if key + number in stored), None)


def _load(text: str, path: Path) -> dict[str, Any]:
    """OpenCV's own parser crashes on deep nesting, and rejects a file that an editor has tidied."""
    text = re.sub(r"\A\s*(%YAML.*)?", "", text)
    try:
        if text.startswith("<"):
            tree = _from_xml(ET.fromstring(text))
        elif any(isinstance(token, yaml.AliasToken) for token in yaml.scan(text)):
            raise ValueError("it has aliases")
        else:
            tree = yaml.load(text, yaml.BaseLoader)  # every value as text, and tags ignored
        stored = _typed(tree)
    except (ET.ParseError, yaml.YAMLError, ValueError, TypeError, RecursionError) as error:
        cause = " ".join(str(error).split())[:200]
        raise MienError(
            f"{path} cannot be read as OpenCV's YAML, XML or JSON: {cause}. Correct it, or write "
            "it again."
        ) from error
    return stored if isinstance(stored, dict) else {}


def _from_xml(element: ET.Element) -> Any:
    if not len(element):
        words = (element.text or "").strip()
        return words.split() if " " in words and words[0] != '"' else words.strip('"')
    children = [(child.tag, _from_xml(child)) for child in element]
    return [value for _, value in children] if element[0].tag == "_" else dict(children)


def _typed(node: Any, key: str = "") -> Any:
    if isinstance(node, list):
        return [_typed(item) for item in node]
    if isinstance(node, dict):
        table = {name: _typed(value, name) for name, value in node.items()}
        shape = [table["rows"], table.get("cols")] if "rows" in table else table.get("sizes", -1)
        return np.reshape(table["data"], shape) if "data" in table else table
    for kind in () if key.endswith("name") else (int, float):
        with suppress(ValueError):
            return kind(node)
    return node
