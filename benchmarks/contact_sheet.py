"""One picture of a result: rows of footage, overlay, shaded front and shaded profile."""

from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

import cv2
import numpy as np
from scipy.spatial.transform import Rotation

import studio
from calibration import Camera, rigid
from recon.render import shade
from studio.exporters.overlay import most_frontal

_COLUMNS = 6
_CELL = (320, 380)  # pixels
_FIELD = 245.0  # mm across a cell
_FACE_CENTRE = np.array([0.0, -5, 50])  # in head axes
_DISTANCE = 1200.0  # mm, for the shaded rows
_BACKDROP = 40


def write_contact_sheet(result: studio.Result, path: Path, frames: Sequence[int] = ()) -> None:
    """A column for each of the frames, by default spread evenly; for a still, for each camera."""
    take = result.open_take()
    with closing(take.footage):
        columns = []
        for frame, camera, yaw in _choose_columns(result, frames):
            image = take.footage.frame(frame, colour=True).images[result.cameras.index(camera.name)]
            columns.append(_column(result, frame, camera, image, yaw))
    path.write_bytes(cv2.imencode(".png", np.hstack(columns)[..., ::-1])[1].tobytes())


def _choose_columns(result: studio.Result, frames: Sequence[int]) -> list[tuple[int, Camera, int]]:
    """Each one's frame and camera, and the degrees by which its front view is turned."""
    pose = result.frame(result.reference)["world_from_head"]
    if len(result.frames) > 1:
        spread = np.unique(np.linspace(0, len(result.frames) - 1, _COLUMNS).round().astype(int))
        chosen = frames or [result.frames[index] for index in spread]
        return [(frame, most_frontal(result.rig, pose), 0) for frame in chosen]
    across = sorted(result.rig, key=lambda one: (one.centre - pose[:3, 3]) @ pose[:3, 0])
    chosen = np.unique(np.linspace(0, len(across) - 1, _COLUMNS - 1).round().astype(int))
    yaws = np.linspace(-50, 50, len(chosen)) if len(chosen) > 1 else [0]
    return [(result.reference, across[c], int(yaw)) for c, yaw in zip(chosen, yaws, strict=True)]


def _column(
    result: studio.Result, frame: int, camera: Camera, image: np.ndarray | None, yaw: int
) -> np.ndarray:
    record = result.frame(frame)
    vertices, pose = record["vertices"], record["world_from_head"]
    centre = rigid.apply(pose, _FACE_CENTRE)
    zoom = _CELL[0] / _FIELD * camera.depth(centre) / camera.focal
    width, height = (round(side / zoom) for side in _CELL)
    left, top = (camera.project(centre) - np.array([width, height]) / 2).round().astype(int)
    window = camera.cropped(left, top, width, height).resized(_CELL)
    footage = np.zeros((*_CELL[::-1], 3), np.uint8)
    if image is not None:
        shift = np.array([[1.0, 0, -left], [0, 1, -top]])
        footage = cv2.resize(
            cv2.warpAffine(image, shift, (width, height)), _CELL, interpolation=cv2.INTER_AREA
        )
    overlay = _overlay(footage, window, vertices, result)
    caption = f"{frame} {camera.name} " + (
        "lost" if record["lost"] else f"{record['confidence']:.2f}"
    )
    cv2.putText(footage, caption, (5, 18), cv2.FONT_HERSHEY_SIMPLEX, 0.55, (255, 255, 0))
    in_head = rigid.apply(rigid.invert(pose), vertices)
    shaded = [_shaded(in_head, result.triangles, one) for one in (yaw, -90 if yaw < 0 else 90)]
    return np.vstack([footage, overlay, *shaded])


def _overlay(
    footage: np.ndarray, window: Camera, vertices: np.ndarray, result: studio.Result
) -> np.ndarray:
    """The mesh as translucent clay, with the edges of what it covers."""
    light, covered = shade(window, vertices, result.triangles)
    clay = light[..., None] * np.array([140, 230, 255])
    picture = np.where(covered[..., None], 0.62 * footage + 0.38 * clay, footage).astype(np.uint8)
    outlines = cv2.findContours(covered.astype(np.uint8), cv2.RETR_LIST, cv2.CHAIN_APPROX_NONE)[0]
    return cv2.drawContours(picture, outlines, -1, (60, 255, 90))


def _shaded(in_head: np.ndarray, triangles: np.ndarray, yaw: int) -> np.ndarray:
    rotation = np.diag([1.0, -1, -1]) @ Rotation.from_euler("y", -yaw, degrees=True).as_matrix()
    focal, (x, y) = _CELL[0] / _FIELD * _DISTANCE, (np.array(_CELL) - 1) / 2
    camera = Camera(
        "shaded",
        _CELL,
        np.array([[focal, 0, x], [0, focal, y], [0, 0, 1]]),
        camera_from_world=rigid.compose(rotation, [0, 0, _DISTANCE] - rotation @ _FACE_CENTRE),
    )
    light, covered = shade(camera, in_head, triangles)
    return np.where(covered, 255 * light, _BACKDROP).astype(np.uint8)[..., None].repeat(3, 2)
