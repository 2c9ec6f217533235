"""Running the stages on a take, and looking at each."""

from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeySequence, QShortcut
from PySide6.QtWidgets import QLineEdit, QStackedWidget

from studio import Progress
from studio.project.choices import Choices, read_choices, write_choices
from studio.project.project import ProjectTake
from studio.store.output import State
from ui.cli.display import detail
from ui.desktop.page import LEFT, Page
from ui.desktop.reconstruct.export import ExportDialog
from ui.desktop.reconstruct.queue import Queue
from ui.desktop.reconstruct.stages import ChoicesForm, StageList
from ui.desktop.reconstruct.study import Standing, Study
from ui.desktop.reconstruct.viewer import Viewer
from ui.desktop.session import Session
from ui.desktop.widgets.basics import (
    button,
    column,
    dressed,
    empty_state,
    form,
    label,
    panel,
    row,
    say,
    scrolling,
)
from ui.desktop.widgets.takes import TakeList
from ui.desktop.work import Newest


class ReconstructPage(Page):
    """`standing` is that of the chosen take, as last read."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.standing, self.queue, self.loader = Standing(), Queue(session.tasks), Newest("results")
        self.viewer, self.takes = Viewer(self.reload), TakeList(session)
        self.stages, self.form, self._remarks = StageList(), ChoicesForm(), label(wrap=True)
        self.dialog: ExportDialog | None = None
        self._study: Study | None = None  # the loader's own
        self._stale, self._followed = True, -1
        self.run = button(
            "Run", self._toggle, "Compute what is missing (Ctrl+Return).", "play", "primary"
        )
        self.export = button(
            "Export…", self._export, "Write the mesh or a video (Ctrl+E).", "export"
        )
        self.run_all = button("", self._queue_all, "Queue every take of the project.", "queue")
        self.use_rig = button(
            "Use the project's rig", self._give_rig, "Replace this take's rig with it."
        )
        self.no_board = button(
            "Calibrate from the face…",
            session.calibrate_without_board,
            "Find the cameras from this take itself, with no board.",
            role="primary",
        )
        tip = "A Dask scheduler's address, or `local`. The whole queue then runs there."
        self.scheduler = dressed(QLineEdit(placeholderText="none"), toolTip=tip)
        self.scheduler.textChanged.connect(self._use_scheduler)
        self.scheduler.setText(str(session.settings.value("scheduler") or ""))
        remedies = self._remarks, self.no_board, self.use_rig
        settings = scrolling(
            panel(column(*remedies, self.form, form({"Scheduler": self.scheduler})))
        )
        controls = column(
            self.stages,
            row(self.run, self.export, self.run_all, grow=self.run),
            settings,
            margin=10,
        )
        docks = [
            self.dock("Takes", panel(column(self.takes, margin=10)), LEFT, 290),
            self.dock("Stages", panel(controls), LEFT, 290),
        ]
        self.resizeDocks(docks, [160, 560], Qt.Orientation.Vertical)
        record = button(
            "Record a take", lambda: session.page_wanted.emit("Record"), "Go to the cameras."
        )
        advice = "Record one, or import footage from the File menu."
        self._stack = QStackedWidget()
        self._stack.addWidget(empty_state("cube", "No take to reconstruct", advice, record))
        self._stack.addWidget(self.viewer)
        self.setCentralWidget(self._stack)
        QShortcut(QKeySequence("Ctrl+Return"), self, self.run.click)
        QShortcut(QKeySequence("Ctrl+E"), self, self.export.click)
        for worker in (self.loader, self.viewer.worker):
            worker.failed.connect(session.tell)
        self.form.edited.connect(self._choose)
        self.queue.advanced.connect(self._advance)
        self.queue.changed.connect(self._queue_changed)
        session.chosen.connect(self.reload)
        self._present((None, Standing()))

    def enter(self) -> None:
        """Read the take afresh."""
        self.reload()

    def draft(self, take: ProjectTake) -> None:
        """Queue a take at draft quality."""
        choices = read_choices(take)
        track = choices.settings.get("track", {}) | {"quality": "draft"}
        write_choices(take, replace(choices, settings=choices.settings | {"track": track}))
        self.queue.add(take)

    def release(self) -> None:
        """End the threads."""
        for worker in (self.loader, self.viewer.worker, self.takes.worker):
            worker.close()
        if self._study:
            self._study.take.footage.close()

    def reload(self, anew: bool = True) -> None:
        """Read how the take stands; `anew` if it or its choices may have changed."""
        take, self._stale = self.session.take, self._stale or anew
        self._stack.setCurrentIndex(bool(take))
        if take and self.isVisible():
            self.loader.request(lambda: self._load(take), self._present)
        elif not take:
            self._present((None, Standing()))

    def _load(self, take: ProjectTake) -> tuple[Study, Standing]:
        if self._stale or not self._study or self._study.is_outdated:
            self._stale, earlier, self._study = False, self._study, None
            self._study = Study(take, earlier)
        return self._study, self._study.standing()

    def _present(self, loaded: tuple[Study | None, Standing]) -> None:
        study, self.standing = loaded
        standing, timeline = self.standing, self.viewer.timeline
        if study is not self.viewer.study:
            self.viewer.present(study)
            if study:
                self.form.present(
                    study.choices,
                    study.entry.result,
                    study.take.footage.frame_count,
                    list(study.all_sizes),
                )
        self.viewer.plot(standing)
        if self._is_running() and standing.frames and timeline.frame == self._followed:
            timeline.go_to(standing.frames[-1])
            self._followed = timeline.frame
        if not (self.viewer.drawing.solids and self._is_running()):
            self.viewer.redraw()
        self.stages.present(standing)
        failures = [
            s.status.message for s in standing.stages.values() if s.status.state is State.FAILED
        ]
        remarks = [*filter(None, [standing.obstacle]), *failures, *standing.warnings]
        say(self._remarks, "\n".join(remarks), "bad" if failures or standing.obstacle else "warn")
        self._remarks.setVisible(bool(remarks))
        self._enable()

    def _enable(self) -> None:
        take, project = self.session.take, self.session.project
        states = {stage.status.state for stage in self.standing.stages.values()}
        held = bool(take and self.queue.holds(take))
        idle = "Queue" if self.queue.running else "Resume" if State.STOPPED in states else "Run"
        self.run.setText("Cancel" if held else "Up to date" if states == {State.DONE} else idle)
        self.run.setEnabled(held or bool(states - {State.DONE}))
        self.export.setEnabled(bool(self.standing.frames))
        self.run_all.setEnabled(len(self.session.takes) > 1)
        self.form.setEnabled(bool(self.viewer.study) and not self._is_running())
        self.no_board.setVisible(bool(self.viewer.study and self.viewer.study.lacks_rig))
        current = project.info.calibration if project else ""
        self.use_rig.setVisible(bool(take and current and take.info.calibration != current))

    def _is_running(self) -> bool:
        return bool(self.session.take and self.session.take.folder in self.queue.running)

    def _use_scheduler(self, text: str) -> None:
        self.queue.scheduler = text.strip()
        self.session.settings.setValue("scheduler", self.queue.scheduler)

    def _toggle(self) -> None:
        if take := self.session.take:
            self._followed = self.viewer.timeline.frame
            (self.queue.cancel if self.queue.holds(take) else self.queue.add)(take)

    def _queue_all(self) -> None:
        for take in self.session.takes:
            self.queue.add(take)

    def _queue_changed(self) -> None:
        self.takes.notes = {take.folder: "queued" for take in self.queue.waiting}
        self.takes.notes |= dict.fromkeys(self.queue.running, "starting")
        self.takes.fill()
        self._enable()
        self.reload()

    def _advance(self, event: Progress, folder: Path) -> None:
        self.takes.notes[folder] = f"{event.title} {detail(event).partition(',')[0]}"
        self.takes.fill()
        if self._is_running():
            self.reload(anew=not event.counts_frames)

    def _choose(self, choices: Choices) -> None:
        if self.session.take:
            write_choices(self.session.take, choices)
            self.reload()

    def _give_rig(self) -> None:
        if (project := self.session.project) and self.session.take:
            project.give_rig(self.session.take.folder, project.info.calibration)
            self.session.refresh()

    def _export(self) -> None:
        if study := self.viewer.study:
            self.dialog = ExportDialog(
                self, self.session, study.entry.result, study.take.footage.names
            )
            self.dialog.show()
