"""An edit as the controls describe it, and carrying it out. Nothing here touches a widget."""

from dataclasses import dataclass
from pathlib import Path

from calibration import rigid
from recon.actor.expressions import ExpressionModel
from studio import CancelToken, open_result
from studio.editing.performances import Blend, Captured, Performance, Sampled, expression_model
from studio.editing.writing import write_performance
from studio.runtime.progress import Listener
from ui.desktop.marks import Mark
from ui.desktop.views.view import head_of


@dataclass(frozen=True)
class Recipe:
    """With `deviations`, an expression is sampled from a model of the `sources`; else they mix."""

    sources: tuple[Path, ...]
    shares: tuple[float, ...]
    actor: Path
    strength: float
    deviations: tuple[float, ...] | None


class Kitchen:
    """Keeps what is slow to prepare from one move of a slider to the next."""

    def __init__(self) -> None:
        self._captured: dict[Path, Captured] = {}
        self._models: dict[tuple[Path, ...], ExpressionModel] = {}

    def preview(
        self, recipe: Recipe, phase: float, textured: bool
    ) -> tuple[list[Mark], int, float]:
        """What to draw at a `phase` from 0 to 1, and the edit's frames and frame rate."""
        performance, actor = self._performance(recipe), self._open(recipe.actor)
        moment = performance.at(phase)
        in_head, pose = actor.play(moment, recipe.strength)
        vertices = rigid.apply(pose, in_head)
        head = head_of(actor.animation, vertices, pose, moment.gaze, textured=textured)
        return head, performance.length, self._rate(recipe)

    def write(self, recipe: Recipe, out: Path, progress: Listener, cancel: CancelToken) -> Path:
        """Make the result."""
        performance, actor, rate = (
            self._performance(recipe),
            self._open(recipe.actor),
            self._rate(recipe),
        )
        return write_performance(
            performance,
            actor,
            out,
            strength=recipe.strength,
            frame_rate=rate,
            progress=progress,
            cancel=cancel,
        ).path

    def _rate(self, recipe: Recipe) -> float:
        return self._open(recipe.sources[0]).animation.result.frame_rate

    def _open(self, path: Path) -> Captured:
        if path not in self._captured:
            self._captured[path] = Captured(open_result(path))
        return self._captured[path]

    def _performance(self, recipe: Recipe) -> Performance:
        parts = [self._open(path) for path in recipe.sources]
        if recipe.deviations is None:
            return Blend(parts, recipe.shares)
        if recipe.sources not in self._models:
            self._models = {recipe.sources: expression_model(parts)}
        return Sampled(self._models[recipe.sources], recipe.deviations)
