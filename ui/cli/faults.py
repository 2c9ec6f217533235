"""How a command ends when it cannot finish: one message and a status, with no traceback."""

import functools
from collections.abc import Callable
from typing import NoReturn, ParamSpec

import typer

P = ParamSpec("P")

FAILED = 1
INTERRUPTED = 130  # what a shell reports for Ctrl-C


def reporting_faults(command: Callable[P, None]) -> Callable[P, None]:
    """Wrap a command. Notes that it adds to an exception (`add_note`) join the message."""

    @functools.wraps(command)
    def wrapped(*args: P.args, **kwargs: P.kwargs) -> None:
        try:
            from calibration.errors import MienError

            try:
                command(*args, **kwargs)
            except MienError as error:
                _end(f"Error: {error}", error, FAILED)
        except KeyboardInterrupt as error:
            _end("Stopped.", error, INTERRUPTED)
        except BrokenPipeError:
            raise  # typer ends quietly when the reader has gone
        except OSError as error:
            where = f"{error.filename}: " if error.filename else ""
            advice = "Check the path, its permissions and the disk's free space."
            _end(f"Error: {where}{error.strerror or error}. {advice}", error, FAILED)
        except MemoryError as error:
            _end("Error: out of memory. Close other programs and try again.", error, FAILED)

    return wrapped


def _end(message: str, error: BaseException, status: int) -> NoReturn:
    typer.echo(" ".join([message, *getattr(error, "__notes__", ())]), err=True)
    raise typer.Exit(status)
