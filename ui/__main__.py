"""`python -m ui` is the `mien` command."""

from ui.cli import main

main()
