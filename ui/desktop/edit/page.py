"""Transferring, scaling, blending and sampling performances, with a live preview."""

from functools import partial
from pathlib import Path

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QSlider, QStackedWidget

from studio.store.manifest import RESULT
from ui.desktop.edit.recipe import Kitchen, Recipe
from ui.desktop.marks import Mark
from ui.desktop.page import LEFT, Page
from ui.desktop.reconstruct.export import ExportDialog
from ui.desktop.session import Session
from ui.desktop.widgets import dialogs
from ui.desktop.widgets.basics import (
    button,
    choice,
    column,
    dressed,
    empty_state,
    form,
    label,
    panel,
    scrolling,
    tick,
)
from ui.desktop.widgets.space import Space
from ui.desktop.widgets.timeline import Timeline
from ui.desktop.work import Newest

_COMPONENTS = 5


class EditPage(Page):
    """What is saved is an ordinary result."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.worker, self._kitchen, self._results = Newest("edit"), Kitchen(), dict[Path, str]()
        self.worker.failed.connect(session.tell)
        self.dialog: ExportDialog | None = None
        self.source = choice((), "The performance to edit.", self._redraw)
        self.other = choice((), "It is retimed to the length of the first.", self._redraw)
        self.actor = choice((), "Whose face performs.", self._redraw)
        self.mix = self._slider(0, 100, 50, "From the first performance to the second.")
        self.strength = self._slider(0, 200, 100, "From the neutral face to twice as strong.")
        self.sample = tick(
            "Sample the expression model", "A PCA of these performances.", changed=self._redraw
        )
        self.deviations = [
            self._slider(-300, 300, 0, "Up to three standard deviations.")
            for _ in range(_COMPONENTS)
        ]
        self.textured = tick("Texture", "Show the actor's skin.", True, self._redraw)
        self.save = button(
            "Save as a result…", self._save, "Then export it like any other.", "export", "primary"
        )
        self._figures = label(role="muted")
        mixing = {
            "Performance": self.source,
            "Blend with": self.other,
            "Mix": self.mix,
            "Actor": self.actor,
        }
        components = form({f"Component {n}": one for n, one in enumerate(self.deviations, 1)})
        controls = column(
            form(mixing | {"Strength": self.strength}),
            self._figures,
            label("EXPRESSION MODEL", "heading"),
            self.sample,
            components,
            None,
            self.textured,
            self.save,
            margin=10,
        )
        self._controls = self.dock("Edit", scrolling(panel(controls)), LEFT, 320)
        self.space, self.timeline = Space(), Timeline(36)
        self.space.look_at((0, 0, 30), 640)
        self.timeline.moved.connect(self._redraw)
        onward = button("Reconstruct", lambda: session.page_wanted.emit("Reconstruct"), "Go there.")
        self._stack = QStackedWidget()
        self._stack.addWidget(
            empty_state("sliders", "Nothing to edit yet", "Reconstruct a take first.", onward)
        )
        self._stack.addWidget(panel(column(self.space, self.timeline, grow=self.space)))
        self.setCentralWidget(self._stack)

    def enter(self) -> None:
        """List the results afresh, as they may have been computed again."""
        takes, self._kitchen = self.session.takes, Kitchen()
        results = {take.result: take.title for take in takes if RESULT.is_in(take.result)}
        if results != self._results:
            self._results = {}
            for box, first in (
                (self.source, []),
                (self.other, ["nothing"]),
                (self.actor, ["the same"]),
            ):
                box.clear()
                box.addItems([*first, *results.values()])
            self._results = results
        self._stack.setCurrentIndex(bool(results))
        self._controls.setEnabled(bool(results))
        self._redraw()

    def release(self) -> None:
        """End the thread."""
        self.worker.close()

    def _slider(self, least: int, most: int, value: int, tip: str) -> QSlider:
        made = dressed(
            QSlider(Qt.Orientation.Horizontal),
            minimum=least,
            maximum=most,
            value=value,
            toolTip=tip,
        )
        made.valueChanged.connect(self._redraw)
        return made

    def _recipe(self) -> Recipe:
        paths, mix = list(self._results), self.mix.value() / 100
        source, other, actor = (box.currentIndex() for box in (self.source, self.other, self.actor))
        return Recipe(
            (paths[source], paths[other - 1]) if other else (paths[source],),
            (1 - mix, mix) if other else (1.0,),
            paths[actor - 1 if actor else source],
            self.strength.value() / 100,
            tuple(one.value() / 100 for one in self.deviations)
            if self.sample.isChecked()
            else None,
        )

    def _redraw(self, *_: object) -> None:
        if not self._results:
            return
        recipe, phase = self._recipe(), self.timeline.frame / max(self.timeline.frames[-1], 1)
        self.mix.setEnabled(len(recipe.sources) > 1 and recipe.deviations is None)
        for slider in self.deviations:
            slider.setEnabled(recipe.deviations is not None)
        shares = " + ".join(f"{share:.0%}" for share in recipe.shares)
        self._figures.setText(f"{shares} at strength {recipe.strength:.2f}")
        phase = phase if recipe.deviations is None else 1.0
        self.timeline.setVisible(recipe.deviations is None)
        self.worker.request(
            partial(self._kitchen.preview, recipe, phase, self.textured.isChecked()), self._show
        )

    def _show(self, shown: tuple[list[Mark], int, float]) -> None:
        self.space.show_marks(shown[0], np.eye(4))
        self.timeline.set_frames(range(shown[1]), shown[2])

    def _save(self) -> None:
        recipe = self._recipe()
        folder = (
            self.session.project.path / "edits" if self.session.project else recipe.actor.parent
        )
        if out := dialogs.ask_new_path(
            self, "Save the edit", folder / f"{recipe.sources[0].name}-edit"
        ):
            self.session.tasks.start("Editing", partial(Kitchen().write, recipe, out), self._saved)

    def _saved(self, result: Path) -> None:
        self.dialog = ExportDialog(self, self.session, result, ())
        self.dialog.outcome.setText(f"The edit is saved in {result}.")
        self.dialog.show()
