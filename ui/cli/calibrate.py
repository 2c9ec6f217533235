"""`mien board` and `mien calibrate`."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from ui.cli.options import BOARD_HELP, Cameras, Overwrite, names_in


def board(
    board: Annotated[str, Argument(metavar="BOARD", help=BOARD_HELP)],
    out: Annotated[Path, Option(metavar="FILE", help="The PDF to write.")],
    paper: Annotated[
        str | None,
        Option(metavar="a4|a3|letter|…", help="By default the smallest A size that fits."),
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Make a calibration board to print at true size."""
    from calibration.boards.board import Board
    from calibration.boards.pdf import board_pdf
    from calibration.errors import MienError
    from calibration.files import refuse_unless_ours, write_atomically

    if out.suffix.lower() != ".pdf":
        raise MienError(f"A board is written as a PDF, and {out} is not. End --out in .pdf.")
    document, paper = board_pdf(Board.parse(board), paper)
    if not overwrite:
        refuse_unless_ours(out)
    write_atomically(out, document)
    typer.echo(
        f"Wrote {out}. Print it on {paper} at 100%, check its ruler, and glue it to something flat."
    )


def calibrate(
    footage: Annotated[
        Path, Argument(metavar="FOOTAGE", help="A board or a face on film, laid out like a take.")
    ],
    out: Annotated[Path, Option(metavar="FILE", help="The rig.toml to write.")],
    board: Annotated[str | None, Option("--board", metavar="BOARD", help=BOARD_HELP)] = None,
    face: Annotated[bool, Option("--face", help="Use the actor's face, with no board.")] = False,
    eye_distance: Annotated[
        float | None, Option(metavar="MM", help="Between the pupils; it gives --face its scale.")
    ] = None,
    cameras: Cameras = None,
    intrinsics: Annotated[
        Path | None, Option(metavar="FILE", help="An earlier calibration whose lenses to keep.")
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Calibrate cameras from footage of a board, or of a face."""
    import studio
    from ui.cli.display import Display

    if face == (board is not None):
        raise typer.BadParameter("Give either --board, with the board's description, or --face.")
    if eye_distance is not None and not face:
        raise typer.BadParameter("--eye-distance goes with --face. A board has its own scale.")
    with Display() as display:
        shared: dict[str, Any] = {
            "cameras": names_in(cameras),
            "intrinsics": intrinsics,
            "overwrite": overwrite,
            "progress": display,
        }
        if board is None:
            found = studio.calibrate_from_face(footage, out, eye_distance=eye_distance, **shared)
            report = found.report
        else:
            report = studio.calibrate(footage, board, out, **shared)
    typer.echo(f"{report}\n\nWrote {out}.")
