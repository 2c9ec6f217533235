"""Options that several commands share."""

import re
from pathlib import Path
from typing import Annotated

from typer import Option

BOARD_HELP = (
    "checker:9x6:10 (inner corners, mm) or "
    "charuco:9x7:25:18:4x4_50 (squares, mm, marker mm, dictionary)."
)

Cameras = Annotated[str | None, Option(metavar="a,b", help="Use only these cameras.")]
Person = Annotated[
    int | None,
    Option(metavar="N", help="Of several people, the Nth from the left; by default the largest."),
]
Prior = Annotated[
    Path | None, Option(metavar="FILE", help="For one camera: from `mien model prior`.")
]
Wrinkles = Annotated[
    Path | None, Option(metavar="FILE", help="A regressor from `mien model wrinkles`.")
]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace files that Mien did not write.")]


def names_in(text: str | None) -> list[str] | None:
    """The names in a list that is separated by commas."""
    return None if text is None else [name.strip() for name in text.split(",") if name.strip()]


def pair_in(text: str | None, option: str, least: int = 1) -> tuple[int, int] | None:
    """Two numbers of pixels, written as 1920x1080."""
    from calibration.errors import MienError

    if text is None:
        return None
    match = re.fullmatch(r"(\d{1,5})[xX×](\d{1,5})", text.strip())
    if not match or min(map(int, match.groups())) < least:
        raise MienError(f"{option} takes pixels across and down, such as 640x480, not {text!r}.")
    return int(match[1]), int(match[2])
