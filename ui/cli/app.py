"""The list of commands, and the options that come before one."""

from typing import Annotated

import typer

from ui.cli import edit, model, rig
from ui.cli.calibrate import board, calibrate
from ui.cli.capture import import_footage, record
from ui.cli.export import export
from ui.cli.faults import reporting_faults
from ui.cli.live import live
from ui.cli.reconstruct import reconstruct
from ui.cli.tryout import demo, doctor, window

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)

for command in (demo, board, calibrate, record, reconstruct, export, live, doctor):
    app.command()(reporting_faults(command))
app.command("import")(reporting_faults(import_footage))
app.command(hidden=True)(reporting_faults(window))
app.add_typer(rig.app, name="rig")
app.add_typer(edit.app, name="edit")
app.add_typer(model.app, name="model")


def _show_version(asked: bool) -> None:
    if asked:
        from importlib import metadata

        try:
            typer.echo(f"mien {metadata.version('mien')}")
        except metadata.PackageNotFoundError:
            typer.echo("mien (a checkout that is not installed)")
        raise typer.Exit


@app.callback()
def mien(
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True),
    ] = False,
) -> None:
    """Markerless facial performance capture.

    With no command, `mien [PATH]` opens the window on a project, take or result.
    """
