"""The reference footage, renderer, scorer and baseline that lie beside the checkout."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import studio

SHARED = Path(__file__).resolve().parents[2] / "shared"
RENDERED = Path(os.environ.get("MIEN_BENCHMARK_TAKES", Path(tempfile.gettempdir(), "mien-takes")))

_LIFELIKE = ("speech", "dressed", "webcams", "helmet")


def tool(name: str, *arguments: object) -> Any:
    """Run one of the tools, and return the JSON that it prints, if any."""
    command = [sys.executable, "-B", SHARED / "tools" / f"{name}.py", *map(str, arguments)]
    printed = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout
    return json.loads(printed[printed.index("{") :]) if "{" in printed else None


def find_take(name: str, *options: object) -> Path:
    """A take that is supplied, or PRESET@SEED, which is rendered once with `options` and kept."""
    for folder in ("rendered", "real"):
        if (SHARED / "data" / folder / name).is_dir():
            return SHARED / "data" / folder / name
    preset, _, seed = name.partition("@")
    take = RENDERED / "-".join([preset, seed or "default", *(str(o).strip("-") for o in options)])
    if not truth_of(take).exists():
        RENDERED.mkdir(parents=True, exist_ok=True)
        renderer = "make_lifelike" if preset in _LIFELIKE else "make_take"
        tool(renderer, preset, take, *(["--seed", seed] if seed else []), *options)
    return take


def truth_of(take: Path) -> Path:
    """The file that the scorer compares a result with."""
    return take.with_name(f"{take.name}.truth.npz")


def score(result: studio.Result, take: Path) -> dict[str, float]:
    """What the scorer makes of a result; one camera's is aligned first."""
    studio.export(result, exported := result.path / "scored.npz")
    return tool("score", exported, truth_of(take), *["--align"] * (result.method == "mono"))


def mien(*arguments: object) -> float:
    """Run the command in a process of its own; returns its peak memory in megabytes."""
    process = subprocess.Popen(
        [sys.executable, "-m", "ui", *map(str, arguments)],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
    )
    with process.stderr as log:
        said = log.read()
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(said)
    return usage.ru_maxrss / 1024
