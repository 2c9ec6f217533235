"""Metashape's camera XML.

Its principal point is an offset from the picture's middle, with pixel centres at halves; its two
tangential terms are OpenCV's swapped; and a camera's transform is `chunk_from_camera`.
"""

import xml.etree.ElementTree as ET
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from calibration.camera import Rig
from calibration.errors import MienError
from calibration.formats.entries import (
    EntryError,
    camera_from,
    entry,
    floats,
    rig_from,
    unsupported_lens,
)

_LACKING = {"b2": "skew", "skew": "skew", "k4": "k4", "p3": "p3", "p4": "p4"}
_PHOTOGRAPHS = {".jpg", ".jpeg", ".png", ".tif", ".tiff"}


def parse(text: str, path: Path) -> Rig:
    """The aligned cameras of the first chunk; in millimetres if it has been given a scale."""
    try:
        chunk = ET.fromstring(text).find("chunk")
    except ET.ParseError as error:
        raise MienError(f"{path} is not valid XML: {error}. Export it again.") from error
    if chunk is None:
        raise MienError(f"{path} is neither Metashape's nor OpenCV's XML. Check the path.")
    sensors = {sensor.get("id"): sensor for sensor in chunk.iter("sensor")}
    aligned = [
        camera
        for camera in chunk.iter("camera")
        if camera.findtext("transform") and camera.get("enabled") not in ("false", "0")
    ]
    if len({camera.get("component_id") for camera in aligned}) > 1:
        raise MienError(f"{path} has cameras in separate components. Align them into one.")
    cameras = []
    with entry(path, "the chunk's transform"):
        placement = chunk.find("components/component/transform"), chunk.find("transform")
        turn, shift, scale = _placement(next((one for one in placement if one is not None), None))
    for camera in aligned:
        label = PurePosixPath(camera.get("label", ""))
        with entry(path, f"camera {label}"):
            if camera.get("sensor_id") not in sensors:
                raise EntryError("its sensor is missing")
            pose = _values(camera, "transform", 16).reshape(4, 4)
            rotation = (turn @ pose[:3, :3]).T
            centre = (scale or 1) * turn @ pose[:3, 3] + shift
            name = label.stem if label.suffix.lower() in _PHOTOGRAPHS else label.name
            table = {"name": name, "rotation": rotation, "translation": -rotation @ centre}
            cameras.append(camera_from(table | _lens(sensors[camera.get("sensor_id")])))
    return rig_from(path, cameras, "m" if scale else "arbitrary")


def _placement(transform: ET.Element | None) -> tuple[np.ndarray, np.ndarray, float | None]:
    if transform is None:
        return np.eye(3), np.zeros(3), None
    turn = _values(transform, "rotation", 9, np.eye(3)).reshape(3, 3)
    scale = float(_values(transform, "scale", 1, np.ones(1))[0])
    return turn, _values(transform, "translation", 3, np.zeros(3)), None if scale == 1 else scale


def _lens(sensor: ET.Element) -> dict[str, Any]:
    if sensor.get("type", "frame") != "frame":
        raise unsupported_lens(sensor.get("type", ""))
    if sensor.get("master_id"):
        raise EntryError(
            "it is a secondary sensor of a multi-camera system, which is not supported"
        )
    calibrations = sorted(sensor.findall("calibration"), key=lambda c: c.get("class") != "adjusted")
    if not calibrations or (size := calibrations[0].find("resolution")) is None:
        raise EntryError("its sensor has no calibration")
    lens = calibrations[0]

    def term(name: str) -> float:
        return float(_values(lens, name, 1, np.zeros(1))[0])

    lacking = [meaning for name, meaning in _LACKING.items() if term(name)]
    if lacking or lens.find("corrections") is not None:
        raise unsupported_lens(f"Metashape's with {', '.join(lacking or ['extra corrections'])}")
    width, height = floats([size.get("width", ""), size.get("height", "")])
    if term("fx"):  # PhotoScan before 1.3 gave both focal lengths, and an absolute centre
        fx, fy, cx, cy = map(term, ("fx", "fy", "cx", "cy"))
    else:
        fx, fy, cx, cy = (
            term("f") + term("b1"),
            term("f"),
            width / 2 + term("cx"),
            height / 2 + term("cy"),
        )
    return {
        "size": [width, height],
        "matrix": [[fx, 0, cx - 0.5], [0, fy, cy - 0.5], [0, 0, 1]],
        "distortions": [term(name) for name in ("k1", "k2", "p2", "p1", "k3")],
    }


def _values(
    parent: ET.Element, tag: str, count: int, absent: np.ndarray | None = None
) -> np.ndarray:
    text = parent.findtext(tag)
    if text is None and absent is not None:
        return absent
    if len(values := floats((text or "").split())) != count:
        raise EntryError(f"{tag} must hold {count} numbers")
    return np.array(values)
