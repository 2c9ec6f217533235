"""result.json: the format's version, the take, and which stored outputs are in force."""

import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from pydantic import Field, TypeAdapter, ValidationError

from calibration.errors import MienError
from calibration.files import write_atomically

FORMAT = "mien-result"
VERSION = 1
MANIFEST_FILE = "result.json"
RIG_FILE = "rig.toml"
STAGES_FOLDER = "stages"

# These become folder names, so a manifest from elsewhere must not be able to point outside.
_Word = Annotated[str, Field(pattern=r"^[a-z0-9_]+$")]


@dataclass(frozen=True)
class StageEntry:
    """A stage of the latest run, and the hash under which its output is stored."""

    name: _Word
    title: str
    key: _Word
    per_frame: bool = False

    def folder(self, result: Path) -> Path:
        """Where the output lies in a result folder."""
        return result / STAGES_FOLDER / self.name / self.key


@dataclass(frozen=True)
class TakeLink:
    """Where the footage is, from the result folder and from the root, and its fingerprint."""

    relative: str
    absolute: str
    fingerprint: str

    @staticmethod
    def between(result: Path, take: Path, fingerprint: str) -> "TakeLink":
        """The link to store in `result`."""
        take = take.resolve()
        try:
            relative = Path(os.path.relpath(take, result.resolve()))
        except ValueError:  # on another Windows drive
            relative = take
        return TakeLink(relative.as_posix(), take.as_posix(), fingerprint)

    def candidates(self, result: Path) -> list[Path]:
        """The places where the take may be now, likeliest first."""
        return list(dict.fromkeys([(result / self.relative).resolve(), Path(self.absolute)]))


@dataclass(frozen=True)
class Manifest:
    """The latest run that was asked for. `frames` is half-open, in the take's numbers."""

    take: TakeLink
    cameras: tuple[str, ...]
    frames: tuple[int, int]
    frame_rate: Annotated[float, Field(gt=0, allow_inf_nan=False)]
    method: str
    stages: tuple[StageEntry, ...]
    notes: tuple[str, ...] = ()


_MANIFEST = TypeAdapter(Manifest)


def write_manifest(folder: Path, manifest: Manifest) -> None:
    """Replace a result's manifest."""
    fields = {"format": FORMAT, "version": VERSION, **_MANIFEST.dump_python(manifest)}
    write_atomically(folder / MANIFEST_FILE, json.dumps(fields, indent=2).encode())


def read_manifest(folder: Path) -> Manifest:
    """The manifest of a result folder, or a `MienError` that says why there is none."""
    if not folder.exists():
        raise MienError(f"{folder} does not exist. Name a folder made by `mien reconstruct`.")
    fields = read_fields(folder)
    if fields is None and not has_outputs(folder):
        raise MienError(
            f"{folder} is not a Mien result. Name a folder made by `mien reconstruct --out`."
        )
    try:
        return _MANIFEST.validate_python(fields)
    except ValidationError as error:
        raise MienError(
            f"{folder / MANIFEST_FILE} is missing or damaged. Run the reconstruction again to "
            "restore it; finished frames are reused."
        ) from error


def read_fields(folder: Path) -> dict[str, object] | None:
    """The manifest unchecked, or None if there is none of ours. Refuses a newer format."""
    try:
        fields = json.loads((folder / MANIFEST_FILE).read_bytes())
    except (FileNotFoundError, NotADirectoryError, IsADirectoryError, ValueError):
        return None
    if not isinstance(fields, dict) or fields.get("format") != FORMAT:
        return None
    version = fields.get("version")
    if not isinstance(version, int) or version > VERSION:
        raise MienError(
            f"{folder} is in result format {version}, and this Mien reads up to {VERSION}. "
            "Update Mien to use it. Nothing in it was changed."
        )
    return fields


def has_outputs(folder: Path) -> bool:
    """Whether a folder holds stage outputs, which mark it as ours even without its manifest."""
    return any(folder.glob(f"{STAGES_FOLDER}/*/{'[0-9a-f]' * 16}/status.json"))
