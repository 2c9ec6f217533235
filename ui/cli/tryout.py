"""`mien [PATH]`, `mien demo` and `mien doctor`."""

from itertools import count
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option


def demo(
    out: Annotated[
        Path | None, Option(metavar="DIR", help="A new folder; by default mien-demo, here.")
    ] = None,
    no_window: Annotated[bool, Option("--no-window", help="Do not open the result.")] = False,
) -> None:
    """Calibrate, record and reconstruct on the virtual rig, with no hardware."""
    import numpy as np

    from studio.demo import run_demo
    from ui.cli.display import Display
    from ui.launch import has_display, open_window

    names = (Path("mien-demo" if number == 1 else f"mien-demo-{number}") for number in count(1))
    out = out or next(path for path in names if not path.exists())
    with Display() as display:
        made = run_demo(out, display)
    typer.echo(
        f"\nCalibration: {made.report.held_out_error:.3f} px on held-out views. "
        f"{made.report.verdict}\n"
        f"Against the simulator's truth, over {len(made.surface)} frames:\n"
        f"  surface   median {np.median(made.surface):.3f} mm, mean {made.surface.mean():.3f} mm\n"
        f"  tracking  mean {made.tracking[1:].mean():.3f} mm, "
        f"last frame {made.tracking[-1].mean():.3f} mm\n"
        f"Preview video: {made.preview}\nProject: {out}"
    )
    if not no_window and has_display():
        open_window(out)


def doctor(
    folder: Annotated[
        Path, Argument(metavar="[FOLDER]", help="Where you will record.", show_default=False)
    ] = Path(),
) -> None:
    """Check the model data, disk, cameras, drivers and OpenGL, and say how to fix each problem."""
    from studio.runtime.doctor import examine
    from ui.launch import examine_graphics

    findings = [*examine(folder), examine_graphics()]
    for one in findings:
        typer.echo(f"{'FIX' if one.fix else 'ok':4}{one.subject:16}{one.found}")
        if one.fix:
            typer.echo(f"{'':20}{one.fix}")


def window(path: Annotated[Path | None, Argument(metavar="[PATH]")] = None) -> None:
    """Open the window, on a project, take or result."""
    from ui.launch import open_window

    open_window(path)
