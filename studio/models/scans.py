"""Reading a scan: a surface of up to millions of faces, of which only the shape matters."""

import re
import warnings
from pathlib import Path

import numpy as np

from calibration.errors import MienError
from calibration.files import cannot_read, read_text
from recon.mesh.polygons import Polygons

_LIMIT_BYTES = 2**30
_PLY_ORDERS = {"ascii": "=", "binary_little_endian": "<", "binary_big_endian": ">"}
_PLY_TYPES = {
    "char": "i1",
    "uchar": "u1",
    "short": "i2",
    "ushort": "u2",
    "int": "i4",
    "uint": "u4",
    "int8": "i1",
    "uint8": "u1",
    "int16": "i2",
    "uint16": "u2",
    "int32": "i4",
    "uint32": "u4",
    "float": "f4",
    "double": "f8",
    "float32": "f4",
    "float64": "f8",
}
_OBJ_VERTEX = re.compile(r"^[ \t]*v[ \t]+(\S+[ \t]+\S+[ \t]+\S+|.*)", re.MULTILINE)
_OBJ_FACE = re.compile(r"^[ \t]*f[ \t]+([^\n#]*)", re.MULTILINE)

# Vertices, each face's number of corners, and the vertex at each corner.
_Surface = tuple[np.ndarray, np.ndarray, np.ndarray]
# A PLY property's name, its type, and for a list the type of its length.
_Property = tuple[str, np.dtype, np.dtype | None]


def read_scan(path: Path) -> tuple[np.ndarray, np.ndarray]:
    """(n, 3) vertices and (m, 3) triangles of an OBJ or PLY file; NaN vertices leave holes."""
    reader = {".obj": _read_obj, ".ply": _read_ply}.get(path.suffix.lower())
    if reader is None:
        raise MienError(f"{path} is not an OBJ or PLY file. Export the scan as .obj or .ply.")
    try:
        with warnings.catch_warnings(action="error"):  # NumPy only warns of a malformed number
            vertices, sizes, corners = reader(path)
    except (ValueError, LookupError, OverflowError, Warning) as error:
        raise MienError(
            f"{path} is cut short, or is not valid {path.suffix[1:].upper()}. Export it again."
        ) from error
    if not len(sizes):
        raise MienError(
            f"{path} has {len(vertices):,} points and no faces. Make a surface of it, for "
            "example by Poisson reconstruction in MeshLab, and export that."
        )
    if sizes.min() < 3 or corners.min() < 0 or corners.max() >= len(vertices):
        raise MienError(
            f"{path} has faces with under three corners, or with vertices that it lacks. "
            "Export it again."
        )
    triangles = Polygons(sizes, corners, np.zeros((0, 2)), corners).triangles
    finite = np.isfinite(vertices).all(1)
    triangles = triangles[finite[triangles].all(1)]
    if not len(triangles) or not np.ptp(vertices[triangles.ravel()], axis=0).any():
        raise MienError(f"{path} has no size, or no finite numbers. Export it again.")
    return np.where(finite[:, None], vertices, 0), triangles


def _read_obj(path: Path) -> _Surface:
    text = read_text(path, limit=_LIMIT_BYTES, legacy=True).replace("\\\n", " ")
    points = _OBJ_VERTEX.findall(text)
    vertices = np.fromstring(" ".join(points), sep=" ").reshape(len(points), 3)
    # No corner is numbered 0, so that can end each face.
    faces = re.sub(r"/\S*", "", " 0 ".join([*_OBJ_FACE.findall(text), ""]))
    numbers = np.fromstring(faces, np.int64, sep=" ")
    sizes, corners = np.diff(np.flatnonzero(numbers == 0), prepend=-1) - 1, numbers[numbers != 0]
    if (corners < 0).any():  # these count back from the latest vertex
        places = ([one.start() for one in kind.finditer(text)] for kind in (_OBJ_VERTEX, _OBJ_FACE))
        before = np.repeat(np.searchsorted(next(places), next(places)), sizes)
        corners = np.where(corners < 0, corners + before + 1, corners)
    return vertices, sizes, corners - 1


def _read_ply(path: Path) -> _Surface:
    try:
        if not path.is_file() or path.stat().st_size > _LIMIT_BYTES:
            path.stat()
            raise MienError(f"{path} is not a file of at most 1 GiB. Check it, or decimate it.")
        data = path.read_bytes()
    except OSError as error:
        raise cannot_read(path, error) from error
    header = re.match(rb"ply\s(.*?)\nend_header[ \t\r]*\n", data, re.DOTALL)
    if header is None:
        raise ValueError("no header")
    is_text, elements = _ply_header(header[1].decode("latin-1"))
    body, found = memoryview(data)[header.end() :], {}
    if is_text:  # as if it were binary, with every number a double
        body = np.fromstring(bytes(body), sep=" ").view(np.uint8).data
    for name, count, properties in elements:
        found[name], body = _ply_rows(body, count, properties)
    vertices = np.array([found["vertex"][axis][1] for axis in "xyz"], float).T
    faces = found.get("face", {})
    sizes, corners = faces.get("vertex_indices", faces.get("vertex_index", np.zeros((2, 0))))
    return vertices, sizes.astype(np.int64), corners.astype(np.int64)


def _ply_header(text: str) -> tuple[bool, list[tuple[str, int, list[_Property]]]]:
    """Whether the body is text, and each element's name, count and properties."""
    lines = [line.split() or [""] for line in text.splitlines()]
    (form,) = (words[1] for words in lines if words[0] == "format")
    elements: list[tuple[str, int, list[_Property]]] = []

    def kind(name: str) -> np.dtype:
        return np.dtype(_PLY_ORDERS[form] + ("f8" if form == "ascii" else _PLY_TYPES[name]))

    for first, *words in lines:
        if first == "element":
            elements.append((words[0], int(words[1]), []))
        elif first == "property":
            length = kind(words[1]) if words[0] == "list" else None
            elements[-1][2].append((words[-1], kind(words[-2]), length))
    return form == "ascii", elements


def _ply_rows(
    body: memoryview, count: int, properties: list[_Property]
) -> tuple[dict[str, tuple[np.ndarray, np.ndarray]], memoryview]:
    """Each property's (count,) lengths and all its values, and the rest of the body.

    Rows whose lists are as long as the first one's are read at once, as nearly all files have them.
    """
    if not 0 <= count * len(properties) <= len(body):
        raise ValueError("too short")
    runs, window = list[np.ndarray](), count
    while count and properties:
        fields, offset, lengths = list[tuple](), 0, {}
        for name, kind, length in properties:
            size = 1
            if length is not None:
                size = lengths[f"{name} length"] = int(np.frombuffer(body, length, 1, offset)[0])
                fields, offset = [*fields, (f"{name} length", length)], offset + length.itemsize
            fields, offset = [*fields, (name, kind, (size,))], offset + size * kind.itemsize
        rows = np.frombuffer(body, fields, max(min(count, window, len(body) // offset), 1))
        for name, size in lengths.items():
            rows = rows[: np.append(rows[name] == size, False).argmin()]
        if not len(rows):
            raise ValueError("a list's length is not whole")
        runs.append(rows)
        body, count, window = body[rows.nbytes :], count - len(rows), 4 * len(rows)
    columns = {name: [run[name] for run in runs] or [np.zeros((0, 1))] for name, *_ in properties}
    return {
        name: (
            np.repeat([one.shape[1] for one in parts], list(map(len, parts))),
            np.concatenate([one.ravel() for one in parts]),
        )
        for name, parts in columns.items()
    }, body
