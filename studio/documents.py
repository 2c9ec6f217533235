"""The versioned JSON files that mark a folder as a project, a take or a result."""

import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, Self, TypeVar

from pydantic import TypeAdapter, ValidationError

from calibration.errors import MienError
from calibration.files import read_text, write_atomically

T = TypeVar("T")

LITTER = frozenset({".lock", ".DS_Store", "Thumbs.db", "desktop.ini"})


@dataclass(frozen=True)
class Link:
    """Where something outside a folder is: from that folder, and from the root as a fall-back."""

    relative: str
    absolute: str

    @classmethod
    def between(cls, folder: Path, target: Path, **more: Any) -> Self:
        """The link to store in `folder`."""
        target = target.resolve()
        try:
            relative = Path(os.path.relpath(target, folder.resolve()))
        except ValueError:  # on another Windows drive
            relative = target
        return cls(relative.as_posix(), target.as_posix(), **more)

    def candidates(self, folder: Path) -> list[Path]:
        """The places where the target may be now, likeliest first."""
        return list(dict.fromkeys([(folder / self.relative).resolve(), Path(self.absolute)]))

    def find(self, folder: Path) -> Path:
        """Where the target is, or was last."""
        places = self.candidates(folder)
        return next(filter(Path.exists, places), places[-1])


class Document(Generic[T]):
    """One kind of file, which holds a dataclass beside its format's name and version."""

    def __init__(self, contents: type[T], file: str, format: str, version: int) -> None:
        self.file, self._format, self._version = file, format, version
        self._adapter = TypeAdapter(contents)

    def is_in(self, folder: Path) -> bool:
        """Whether a folder has this file, sound or not, and it is not another program's."""
        path = folder / self.file
        if not path.is_file():
            return False
        fields = self._parsed(path)
        return fields is None or fields.get("format") == self._format

    def fields(self, folder: Path) -> dict[str, Any] | None:
        """The file unchecked, or None if there is no readable one. Refuses a newer format."""
        fields = self._parsed(folder / self.file) if (folder / self.file).is_file() else None
        if fields is None or fields.get("format") != self._format:
            return None
        version = fields.get("version")
        if not isinstance(version, int):
            raise MienError(f"{folder / self.file}: version must be a whole number. Correct it.")
        if version > self._version:
            raise MienError(
                f"{folder} is in {self._format.removeprefix('mien-')} format {version}, and this "
                f"Mien reads up to {self._version}. Update Mien. Nothing in it was changed."
            )
        return fields

    def read(self, folder: Path, remedy: str = "Restore it from a backup, or correct it.") -> T:
        """The contents; `remedy` is what to tell the user if they are damaged."""
        try:
            return self._adapter.validate_python(self.fields(folder))
        except ValidationError as error:
            where = ".".join(map(str, error.errors()[0]["loc"]))
            fault = (
                f"damaged at {where}" if where else "missing or damaged: it must be JSON, in UTF-8"
            )
            raise MienError(f"{folder / self.file} is {fault}. {remedy}") from error

    def write(self, folder: Path, contents: T) -> None:
        """Replace the file."""
        fields = {"format": self._format, "version": self._version}
        fields |= self._adapter.dump_python(contents)
        text = json.dumps(fields, indent=2, default=os.fspath)
        write_atomically(folder / self.file, text.encode())

    @staticmethod
    def _parsed(path: Path) -> dict[str, Any] | None:
        try:
            fields = json.loads(read_text(path))
        except (MienError, ValueError, RecursionError):
            return None
        return fields if isinstance(fields, dict) else {}
