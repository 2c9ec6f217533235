"""Rewrite assets/kernels.json, after a kernel has been added, renamed or given other arguments.

    python -m scripts.list_kernels

It reconstructs a few frames of the virtual actor in each way, with an empty cache.
"""

import json
import os
import tempfile
import time
from collections import defaultdict
from pathlib import Path
from typing import Any
from unittest.mock import patch

from ui.process import tune_process

# For each user of kernels, the options of `reconstruct` that bring it into play.
WAYS: dict[str, dict[str, Any]] = {
    "surfel": {},
    "sceneflow": {"cameras": ["cam0", "cam1"], "method": "sceneflow"},
    "mono": {"cameras": ["cam1"]},
    "shading": {"detail": "shading"},
    "wrinkles": {"cameras": ["cam1"], "detail": "wrinkles"},
}
_TIMES = (0, 0.8, 0.85, 0.9)


def main(folder: Path) -> None:
    """Note each call from Python to a kernel with new types, and which ways make it."""
    os.environ["NUMBA_CACHE_DIR"] = str(folder / "cache")
    from numba.core.dispatcher import Dispatcher

    import studio
    from recon.signatures import LIST, encode
    from studio.simulator.actor import VirtualActor
    from studio.simulator.rig import virtual_rig
    from tests.takes import write_take

    called: dict[Any, set[Any]] = defaultdict(set)
    users: dict[Any, set[str]] = defaultdict(set)
    seconds: dict[Any, float] = defaultdict(float)
    compile_for = Dispatcher._compile_for_args

    def noting(kernel: Any, *arguments: Any) -> Any:
        called[kernel].add(tuple(map(kernel.typeof_pyval, arguments)))
        started, compiled = time.thread_time(), compile_for(kernel, *arguments)
        seconds[kernel] += time.thread_time() - started
        return compiled

    actor = VirtualActor(virtual_rig(3))
    take = write_take(folder / "take", actor.rig, map(actor.film, _TIMES))
    with (
        patch.object(Dispatcher, "_compile_for_args", noting),
        patch("studio.pipeline.reconstruction.compile_kernels"),
    ):
        for user, options in WAYS.items():
            for kernel in _kernels(Dispatcher):
                kernel._reset_overloads()  # so that its next call comes by `noting` again
            before = dict(seconds)
            studio.reconstruct(take, folder / user, **options)
            for kernel, total in seconds.items():
                if total != before.get(kernel):
                    users[kernel].add(user)
    entries = (
        {
            "module": kernel.py_func.__module__,
            "name": kernel.py_func.__name__,
            "users": sorted(users[kernel]),
            "signatures": sorted(([encode(t) for t in one] for one in called[kernel]), key=str),
        }
        for kernel in sorted(called, key=lambda one: (-round(seconds[one]), one.py_func.__name__))
    )
    LIST.write_text("[\n" + ",\n".join(map(json.dumps, entries)) + "\n]\n")


def _kernels(kind: type) -> list[Any]:
    import sys

    modules = (module for name, module in list(sys.modules.items()) if name.startswith("recon."))
    return [one for module in modules for one in vars(module).values() if isinstance(one, kind)]


if __name__ == "__main__":
    tune_process()
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
