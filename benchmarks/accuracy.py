"""Accuracy on every shared take, rendered and real, as one table with a contact sheet for each.

    python benchmarks/accuracy.py [CASE ...] [--keep STAGE] [--frames 3,40,77] [--list]

A case is a name from --list, a pattern such as 'stills*', or PRESET@SEED to render another face,
such as speech@7 or speech@7/mono. Results and sheets go to MIEN_BENCHMARK_OUT, or to a temporary
folder. A case is computed again only if the product's source has changed since its last run.
"""

import argparse
import hashlib
import json
import os
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from fnmatch import fnmatch
from pathlib import Path

from rich.console import Console
from rich.table import Table

import studio
from benchmarks.cases import Case, Figures, case_named, exported, score_case, standard_cases
from benchmarks.contact_sheet import write_contact_sheet

OUT = Path(os.environ.get("MIEN_BENCHMARK_OUT", Path(tempfile.gettempdir(), "mien-accuracy")))

# The table's headings, and the scorers' names for them.
_COLUMNS = {
    "surface": "surface_mean",
    "median": "surface_median",
    "p95": "surface_p95",
    "tracking": "tracking_mean",
    "p95 ": "tracking_p95",
    "last": "tracking_last_frame",
    "mouth": "tracking_mouth_worst_frame",
    "eyes": "tracking_eyes_worst_frame",
    "jitter": "jitter",
    "normal": "normal_mean",
    "stray": "stray_p99",
    "curves": "curves_r",
    "unflagged": "unflagged",
    "doubtful": "doubtful",
    "mouth gap": "mouth",
    "worst": "mouth_worst",
    "eye gap": "eyes",
    "agree p95": "agree_surface_p95",
    "vertex": "agree_vertex_mean",
    "motion": "agree_motion_mean",
}


def source_hash() -> str:
    """Of everything that can change a result."""
    root, digest = Path(studio.__file__).parents[1], hashlib.sha256()
    for package in ("calibration", "recon", "studio"):
        for path in sorted((root / package).rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()


@dataclass(frozen=True)
class Run:
    """One call of the benchmark.

    Attributes:
        keep: the last stage whose stored output is trusted although the source has changed.
        frames: those to show on the contact sheets.
    """

    source: str
    keep: str | None
    frames: tuple[int, ...]

    def figures(self, case: Case, alone: bool) -> Figures | str:
        """A case's figures, or the message with which it failed."""
        folder = _folder(case.name)
        stamp, result = folder / "figures.json", folder / "result"
        stored = json.loads(stamp.read_text()) if stamp.exists() else {}
        if fresh := stored.get("source") != self.source:
            stamp.unlink(missing_ok=True)
            self._discard_stages(result)
            if failure := _reconstruct(case, result, alone):
                return failure
            arrays = exported(studio.open_result(result), folder / "result.npz")
            other = _folder(case.agrees_with) / arrays.name if case.agrees_with else None
            figures = score_case(case, studio.open_result(result), arrays, other)
            stamp.write_text(json.dumps(stored := {"source": self.source, "figures": figures}))
        if fresh or self.frames:
            sheet = OUT / f"{folder.name}.png"
            write_contact_sheet(studio.open_result(result), sheet, self.frames)
        return stored["figures"]

    def _discard_stages(self, result: Path) -> None:
        kept = []
        if self.keep and (result / "result.json").exists():
            names = list(studio.open_result(result).stages)
            kept = names[: names.index(self.keep) + 1]
        for stage in result.glob("stages/*"):
            if stage.name not in kept:
                shutil.rmtree(stage)


def _folder(name: str) -> Path:
    return OUT / name.replace("/", "-")


def _reconstruct(case: Case, result: Path, alone: bool) -> str:
    """In a process of its own, with one core unless it is `alone`. Returns why it failed."""
    actor = ["--actor", _folder(case.actor) / "result"] if case.actor else []
    command = ["reconstruct", case.footage, "--out", result, *case.options, *actor]
    ended = subprocess.run(
        [sys.executable, "-m", "ui", *map(str, command)],
        env=os.environ | ({} if alone else {"NUMBA_NUM_THREADS": "1"}),
        capture_output=True,
        text=True,
        check=False,
    )
    return ended.stderr.strip().splitlines()[-1] if ended.returncode else ""


def chosen_cases(patterns: list[str]) -> list[Case]:
    """The cases that the patterns name, each after any that it needs."""
    cases = {}
    for pattern in patterns or ["*"]:
        matches = [case for case in standard_cases() if fnmatch(case.name, pattern)]
        for case in matches or [case_named(pattern)]:
            cases |= {name: case_named(name) for name in (case.actor, case.agrees_with) if name}
            cases[case.name] = case
    return list(cases.values())


def table_of(outcomes: dict[str, Figures | str]) -> Table:
    """A row for each case, with the columns that any of them has."""
    scored = [one for one in outcomes.values() if isinstance(one, dict)]
    columns = {title: key for title, key in _COLUMNS.items() if any(key in one for one in scored)}
    table = Table("case", *columns, box=None, pad_edge=False, collapse_padding=True)
    for name, figures in outcomes.items():
        if isinstance(figures, dict):
            cells = (f"{figures[key]:.2f}" if key in figures else "" for key in columns.values())
            table.add_row(name, *cells)
    return table


def main() -> None:
    """Run the cases side by side, and print what came of them."""
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("cases", nargs="*")
    parser.add_argument("--keep", metavar="STAGE", help="reuse this stage and those before it")
    parser.add_argument("--frames", default="", help="the frames on the contact sheets")
    parser.add_argument("--list", action="store_true")
    arguments = parser.parse_args()
    cases = chosen_cases(arguments.cases)
    if arguments.list:
        print("\n".join(case.name for case in cases))
        return
    frames = tuple(int(frame) for frame in arguments.frames.split(",") if frame)
    run, futures = Run(source_hash(), arguments.keep, frames), {}

    def outcome(case: Case) -> Figures | str:
        for needed in filter(None, (case.actor, case.agrees_with)):
            if isinstance(futures[needed].result(), str):
                return f"{needed} failed."
        return run.figures(case, alone=len(cases) == 1)

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        for case in cases:
            futures[case.name] = pool.submit(outcome, case)
    outcomes = {name: future.result() for name, future in futures.items()}
    Console(width=200).print(table_of(outcomes))
    failures = [f"{name}: {one}" for name, one in outcomes.items() if isinstance(one, str)]
    print(*failures, f"Lengths are millimetres. Contact sheets: {OUT}", sep="\n")
    sys.exit(bool(failures))


if __name__ == "__main__":
    main()
