"""`mien export`."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from ui.cli.options import Overwrite


def export(
    result: Annotated[Path, Argument(metavar="RESULT", help="A folder made by mien reconstruct.")],
    out: Annotated[
        Path, Option(metavar="PATH", help="A .npz or .mp4 file, or a folder for a sequence.")
    ],
    format: Annotated[
        str | None,
        Option(metavar="npz|mp4|obj|ply", help="By default, what the extension of --out says."),
    ] = None,
    camera: Annotated[
        str | None, Option(metavar="NAME", help="For mp4; by default the most frontal camera.")
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Write a result as arrays, meshes or a preview video."""
    import studio
    from ui.cli.display import Display, frame_count

    with Display() as display:
        exported = studio.export(
            result, out, format=format, camera=camera, overwrite=overwrite, progress=display
        )
        for warning in exported.warnings:
            display.warn(warning)
    typer.echo(f"Wrote {frame_count(len(exported.frames))} to {exported.path}.")
