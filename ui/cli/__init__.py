"""The `mien` command. Each command is a module that imports its machinery only when it runs."""

import sys
from collections.abc import Sequence
from typing import NoReturn

from ui.cli.app import app
from ui.process import tune_process

__all__ = ["main"]


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run the command line, and exit with its status."""
    tune_process()
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    commands = {
        one.name or one.callback.__name__ for one in app.registered_commands if one.callback
    }
    commands |= {str(group.name) for group in app.registered_groups}
    if not arguments or not (arguments[0].startswith("-") or arguments[0] in commands):
        arguments.insert(0, "window")
    app(arguments, prog_name="mien")
    sys.exit()
