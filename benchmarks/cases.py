"""The reconstructions that accuracy is judged on, and how each is scored."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

import studio
from benchmarks.shared_tools import SHARED, find_take, tool, truth_of

Figures = dict[str, float]

_HALF_OF_16 = (0, 3, 4, 7, 8, 11, 12, 15)


@dataclass(frozen=True)
class Case:
    """One reconstruction.

    Attributes:
        take: a path below the shared data, or a name for `find_take`.
        options: of `mien reconstruct`.
        aligned: whether the scorer first fits a scale and each frame's rigid motion.
        actor: the case whose result is given as `--actor`.
        agrees_with: the case that shows the same thing, from other cameras or another reference.
    """

    name: str
    take: str
    options: tuple[str, ...] = ()
    aligned: bool = False
    actor: str = ""
    agrees_with: str = ""

    @property
    def footage(self) -> Path:
        """Where the take is; one with a seed is rendered first."""
        return SHARED / "data" / self.take if "/" in self.take else find_take(self.take)


def _halves(name: str) -> list[Case]:
    first, second = (
        ("--cameras", ",".join(f"cam{c:02d}" for c in range(16) if (c in _HALF_OF_16) == wanted))
        for wanted in (True, False)
    )
    take = f"real/people/{name}"
    return [
        Case(name, take),
        Case(f"{name}/1", take, first),
        Case(f"{name}/2", take, second, agrees_with=f"{name}/1"),
    ]


def _clips(folder: str) -> list[Case]:
    files = sorted((SHARED / "data" / folder).glob("*.m[opk]*"))
    return [
        Case(f"{Path(folder).name}/{file.stem}", f"{folder}/{file.name}")
        for file in files
        if file.suffix != ".npz"
    ]


def _one_camera(name: str) -> list[Case]:
    alone = Case(f"{name}/mono", name, ("--cameras", "cam2"), aligned=True)
    return [alone, replace(alone, name=f"{name}/actor", actor=name)]


def standard_cases() -> list[Case]:
    """Every take in the shared data, the lifelike and real ones first."""
    shout = "real/people/shout-3cam"
    return [
        *(Case(name, name, aligned=name == "webcams") for name in ("speech", "dressed", "webcams")),
        Case("helmet", "helmet"),
        *_halves("stills-16cam-a"),
        *_halves("stills-16cam-b"),
        Case("shout-3cam", shout),
        Case("shout-3cam/45", shout, ("--reference", "45"), agrees_with="shout-3cam"),
        Case("twente-poses", "real/people/twente-poses"),
        *(Case(name, name) for name in ("twente-neutral", "twente-smile")),
        *(Case(name, name) for name in ("studio", "hard", "scan", "stereo")),
        *_one_camera("speech"),
        *_one_camera("studio"),
        *_clips("real/people/clips"),
        *_clips("real/videos"),
    ]


def case_named(name: str) -> Case:
    """A standard case, or one on a take that is rendered on demand, such as speech@7/mono."""
    take = name.partition("/")[0]
    others = [Case(take, take, aligned=take.startswith("webcams")), *_one_camera(take)]
    for case in (*standard_cases(), *others):
        if case.name == name:
            return case
    raise SystemExit(f"There is no case {name}. --list shows them.")


def exported(result: studio.Result, path: Path) -> Path:
    """The result as the scorers read it."""
    return studio.export(result, path, overwrite=True).path


def score_against_truth(arrays: Path, truth: Path, aligned: bool = False) -> Figures:
    """What tools/score.py makes of exported `arrays`, which may be a stretch of the take."""
    with np.load(arrays) as found, np.load(truth) as true:
        if len(frames := found["frames"]) < len(true["points"]):
            series = ("points", "normals", "seen_by", "weights")
            part = {name: one[frames] if name in series else one for name, one in true.items()}
            np.savez(truth := arrays.with_name("truth.npz"), **part)
    return tool("score", arrays, truth, *["--align"] * aligned)


def score_case(case: Case, result: studio.Result, arrays: Path, other: Path | None) -> Figures:
    """Every figure that the case's references allow; `other` is the export of `agrees_with`."""
    footage, figures = case.footage, {}
    if truth_of(footage).exists():
        figures |= score_against_truth(arrays, truth_of(footage), case.aligned)
    if (marks := footage.with_name(f"{footage.stem}.marks.npz")).exists():
        figures |= tool("score_real", "openings", arrays, result.path / "rig.toml", marks)
    if other:
        agreement = tool("score_real", "agree", other, arrays)
        figures |= {f"agree_{name}": value for name, value in agreement.items()}
    with np.load(arrays) as found:
        figures["doubtful"] = float(np.mean(found["confidence"] < 0.5))
    return figures
