"""Compiling the kernels on a first run: on several cores, and saying so."""

import os
import threading
from collections.abc import Collection
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

from filelock import FileLock, Timeout
from platformdirs import user_cache_path

from calibration.errors import MienError
from studio.runtime.apart import run_apart
from studio.runtime.progress import CancelToken, Listener, Progress
from studio.store.output import State

if TYPE_CHECKING:
    from recon.signatures import Listed

_MOST_WORKERS = 4
_EVENT = Progress("compiling", "Compiling for this computer, once")
_WAIT = 0.2  # seconds for another process's lock, between looks at the cancel token


def compile_kernels(
    users: Collection[str] | None = None,
    progress: Listener | None = None,
    cancel: CancelToken | None = None,
) -> None:
    """Those of some methods and kinds of detail, or all, that are not in the cache."""
    from recon.signatures import listed_kernels

    wanted = [one for one in listed_kernels() if users is None or set(one.users) & set(users)]
    if not (missing := [one for one in wanted if not one.is_compiled]):
        return
    cancel, done = cancel or CancelToken(), threading.Semaphore(0)
    event, workers = replace(_EVENT, total=len(missing)), min(os.cpu_count() or 1, _MOST_WORKERS)

    def work() -> None:
        with suppress(MienError):  # what fails here is compiled on first use
            run_apart(_compile, missing, progress=lambda _: done.release(), cancel=stop)

    stop = CancelToken()
    with ThreadPoolExecutor(workers, "compiling") as pool:
        running = [pool.submit(work) for _ in range(min(workers, len(missing)))]
        try:
            while not all(one.done() for one in running):
                if progress:
                    progress(event)
                cancel.check()
                event = replace(event, done=event.done + done.acquire(timeout=_WAIT))
        finally:
            stop.cancel()
    if progress:
        progress(replace(event, state=State.DONE, done=event.total))


def _compile(kernels: list["Listed"], progress: Listener, cancel: CancelToken) -> None:
    """Take whichever kernels no other process is at, and then wait for those that one is."""
    locks = user_cache_path("mien", appauthor=False, ensure_exists=True) / "compiling"
    patience = 0.0
    while kernels := [one for one in kernels if not one.is_compiled]:
        busy = []
        for kernel in kernels:
            cancel.check()
            try:
                with FileLock(locks / f"{kernel.module}.{kernel.name}.lock", timeout=patience):
                    if not kernel.is_compiled:
                        kernel.compile()
                        progress(_EVENT)
            except Timeout:
                busy.append(kernel)
        kernels, patience = busy, _WAIT
