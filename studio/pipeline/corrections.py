"""The operator's masks and corrected frames: a TOML file of [[mask]] and [[point]] tables."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

import tomli_w
from pydantic import ConfigDict, FiniteFloat, TypeAdapter, ValidationError

from calibration.errors import MienError
from calibration.files import parse_toml, read_text, write_atomically
from recon.tracking.edits import Edits
from studio.pipeline.points import landmark_number, pixel_within


@dataclass(frozen=True)
class Mask:
    """A `region` of the face, or a `box` in one camera, to ignore in half-open `frames`."""

    __pydantic_config__ = ConfigDict(extra="forbid")

    frames: tuple[int, int]
    region: str = ""
    camera: str = ""
    box: tuple[FiniteFloat, FiniteFloat, FiniteFloat, FiniteFloat] | None = None


@dataclass(frozen=True)
class Point:
    """Where a camera really sees a landmark, given by name or number, in one frame."""

    __pydantic_config__ = ConfigDict(extra="forbid")

    frame: int
    camera: str
    landmark: int | str
    pixel: tuple[float, float]


@dataclass(frozen=True)
class Corrections:
    """A whole file."""

    __pydantic_config__ = ConfigDict(extra="forbid")

    mask: tuple[Mask, ...] = ()
    point: tuple[Point, ...] = ()

    def touching(self, frame: int) -> "Corrections":
        """The masks that cover a frame, whole, and its points."""
        masks = tuple(one for one in self.mask if frame in range(*one.frames))
        return Corrections(masks, tuple(one for one in self.point if one.frame == frame))

    def at(self, frame: int, cameras: Sequence[str]) -> Edits:
        """What applies to one frame."""
        masks = [one for one in self.mask if frame in range(*one.frames)]
        return Edits(
            tuple(one.region for one in masks if one.region),
            tuple(
                (cameras.index(one.camera), *one.box)
                for one in masks
                if one.box and one.camera in cameras
            ),
            tuple(
                (cameras.index(one.camera), landmark_number(str(one.landmark), ""), *one.pixel)
                for one in self.point
                if one.frame == frame and one.camera in cameras
            ),
        )


def read_corrections(
    path: Path | None, sizes: Mapping[str, tuple[int, int]], regions: Collection[str]
) -> Corrections:
    """The file, checked against the cameras in use and the model's regions."""
    if path is None:
        return Corrections()
    try:
        corrections = TypeAdapter(Corrections).validate_python(parse_toml(read_text(path), path))
    except ValidationError as error:
        fault = error.errors()[0]
        where = " ".join(str(part + 1 if isinstance(part, int) else part) for part in fault["loc"])
        raise MienError(f"{path}, {where}: {fault['msg']}. See docs/formats.md.") from error
    for mask in corrections.mask:
        if bool(mask.region) == bool(mask.box) or (mask.region and mask.region not in regions):
            raise MienError(
                f"{path}: give each mask either a camera and a box, or a region from "
                f"{', '.join(regions)}."
            )
    cameras = [one.camera for one in corrections.mask if one.box]
    for camera in {*cameras, *(one.camera for one in corrections.point)} - sizes.keys():
        raise MienError(f"{path}: {camera!r} is not in use. Choose from {', '.join(sizes)}.")
    for point in corrections.point:
        where = f"{path}: the point {point.landmark} in frame {point.frame}"
        landmark_number(str(point.landmark), where)
        pixel_within(point.pixel, sizes[point.camera], where)
    return corrections


def write_corrections(path: Path, corrections: Corrections) -> None:
    """Write what `read_corrections` reads; with none, there is no file."""
    tables = {
        kind: [
            {key: value for key, value in one.items() if value not in ("", None)} for one in ones
        ]
        for kind, ones in asdict(corrections).items()
        if ones
    }
    if tables:
        write_atomically(path, tomli_w.dumps(tables).encode())
    else:
        path.unlink(missing_ok=True)
