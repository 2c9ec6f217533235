"""The `mien` command. Each command is a module that imports its machinery only when it runs."""

import os
import sys
from collections.abc import Sequence
from typing import NoReturn

from ui.cli.app import app

__all__ = ["main"]


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run the command line, and exit with its status."""
    # Read when NumPy loads. Spinning BLAS threads take the cores from the compiled kernels.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    app(arguments, prog_name="mien")
    sys.exit()
