"""Options that several commands share."""

from typing import Annotated

from typer import Option

BOARD_HELP = (
    "checker:9x6:10 (inner corners, mm) or "
    "charuco:9x7:25:18:4x4_50 (squares, mm, marker mm, dictionary)."
)

Cameras = Annotated[str | None, Option(metavar="a,b", help="Use only these cameras.")]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace files that Mien did not write.")]


def names_in(text: str | None) -> list[str] | None:
    """The names in a list that is separated by commas."""
    return None if text is None else [name.strip() for name in text.split(",") if name.strip()]
