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
    app(arguments, prog_name="mien")
    sys.exit()
