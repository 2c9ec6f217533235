"""`mien model import`, `build`, `prior` and `wrinkles`."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from ui.cli.faults import reporting_faults
from ui.cli.options import Overwrite

app = typer.Typer(
    no_args_is_help=True, rich_markup_mode=None, help="Make a face model, a prior or a regressor."
)

_Out = Annotated[Path, Option(metavar="FILE", help="The .npz file to write.")]


@app.command("import")
@reporting_faults
def import_model(
    folder: Annotated[Path, Argument(metavar="FOLDER", help="ICT-FaceKit, as downloaded.")],
    out: _Out,
    overwrite: Overwrite = False,
) -> None:
    """Read ICT-FaceKit."""
    from studio.models.building import import_ict
    from ui.cli.display import Display

    with Display() as display:
        made, own = import_ict(folder, display)
    made.save(out, overwrite)
    typer.echo(
        f"Wrote {out}: {len(made.identity)} identities, and {own} of its 52 shapes from ICT."
    )


@app.command()
@reporting_faults
def build(
    faces: Annotated[
        list[Path], Argument(metavar="FACE...", help="Results, or OBJ files of one topology.")
    ],
    out: _Out,
    overwrite: Overwrite = False,
) -> None:
    """Make a PCA model from registered neutral faces."""
    from studio.models.building import build_model

    (made := build_model(faces)).save(out, overwrite)
    typer.echo(f"Wrote {out}: {len(made.identity)} identities.")


@app.command()
@reporting_faults
def prior(
    sources: Annotated[
        list[Path], Argument(metavar="SOURCE...", help="Results, or Live Link Face CSV files.")
    ],
    out: _Out,
    overwrite: Overwrite = False,
) -> None:
    """Learn which blend shape weights go together, for --prior."""
    from studio.models.trained import write_trained
    from studio.models.training import learn_prior

    write_trained(made := learn_prior(sources), out, overwrite)
    typer.echo(f"Wrote {out}: {len(made.modes)} poses.")


@app.command()
@reporting_faults
def wrinkles(
    results: Annotated[
        list[Path], Argument(metavar="RESULT...", help="Made with --detail shading.")
    ],
    out: _Out,
    overwrite: Overwrite = False,
) -> None:
    """Train a wrinkle regressor, for --wrinkles."""
    from studio.models.trained import write_trained
    from studio.models.training import refined_examples, train_ferns
    from ui.cli.display import Display

    with Display() as display:
        made = train_ferns(
            (one for path in results for one in refined_examples(path, display)), display
        )
    write_trained(made, out, overwrite)
    typer.echo(f"Wrote {out}: {len(made.pairs)} ferns.")
