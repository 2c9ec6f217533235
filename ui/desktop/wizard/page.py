"""Board, capture, review, save."""

from contextlib import suppress
from copy import deepcopy

from PySide6.QtWidgets import QStackedWidget, QTabBar

from calibration import MienError, Report, Rig, read_rig
from calibration.survey import Calibration
from studio.footage.opening import RIG_FILE
from studio.project.draft import load_draft, save_draft
from studio.project.project import Project
from ui.desktop.page import Page
from ui.desktop.session import Session
from ui.desktop.widgets import dialogs
from ui.desktop.widgets.basics import button, column, dressed, empty_state, label, panel, row
from ui.desktop.wizard.board_step import BoardStep
from ui.desktop.wizard.capture_step import CaptureStep
from ui.desktop.wizard.review_step import ReviewStep

BOARD, CAPTURE, REVIEW, SAVED = range(4)

_STEPS = ("1  Board", "2  Capture", "3  Review", "4  Done")
_ONWARD = ("Next: capture", "Solve", "Save and use this rig", "Record a take")
_FEWEST_POSES = 3


class WizardPage(Page):
    """What has been captured is kept in the project, so the wizard resumes after a restart."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.board, self.capture, self.review = BoardStep(), CaptureStep(session), ReviewStep()
        self.calibration: Calibration | None = None
        self._project: Project | None = None
        self._solving = False
        advice = "New takes get this rig, and so have those that had none. Do not move the cameras."
        self.steps, self._bar = (
            QStackedWidget(),
            dressed(QTabBar(expanding=False, drawBase=False), enabled=True),
        )
        screens = (
            self.board,
            self.capture,
            self.review,
            empty_state("check", "The rig is saved", advice),
        )
        for name, screen in zip(_STEPS, screens, strict=True):
            self._bar.addTab(name)
            self.steps.addWidget(screen)
        self._bar.tabBarClicked.connect(
            lambda step: self.go_to(step if 0 <= step < self.step < SAVED else self.step)
        )
        self.back = button("Back", lambda: self.go_to(self.step - 1), "Nothing is lost.")
        self.next = button("", self._advance, "Go on.", role="primary")
        self.bring = button(
            "Import a calibration…", self._import, "From another program.", "import"
        )
        self._in_force = label(role="muted")
        bottom = row(self.bring, self._in_force, None, self.back, self.next, margin=10)
        start = button("Go to Start", lambda: session.page_wanted.emit("Start"), "Make a project.")
        self._whole = QStackedWidget()
        self._whole.addWidget(
            empty_state("folder", "Rigs are kept in a project", "Make or open one.", start)
        )
        self._whole.addWidget(panel(column(self._bar, self.steps, bottom, grow=self.steps)))
        self.setCentralWidget(self._whole)
        self.board.changed.connect(self._enable)
        self.capture.changed.connect(self._keep)
        self.review.dropped.connect(self._solve)

    @property
    def step(self) -> int:
        """The step that is showing."""
        return self.steps.currentIndex()

    def enter(self) -> None:
        """Resume where this project's calibration was left."""
        project = self.session.project
        self._whole.setCurrentIndex(bool(project))
        if project and project is not self._project:
            self._project, self.capture.survey = project, load_draft(project)
            if self.capture.survey:
                self.board.set_board(self.capture.survey.board)
            self.go_to(CAPTURE if self.capture.survey else BOARD)
        elif project:
            self.go_to(BOARD if self.step == SAVED else self.step)

    def release(self) -> None:
        """End the thread."""
        self.capture.worker.close()

    def go_to(self, step: int) -> None:
        """Show a step."""
        self.steps.setCurrentIndex(step)
        if step == CAPTURE and self.board.board:
            self.capture.begin(self.board.board)
        self._enable()

    def _enable(self) -> None:
        survey, step = self.capture.survey, self.step
        for tab in range(len(_STEPS)):
            self._bar.setTabEnabled(tab, tab == step or tab < step < SAVED)
        self._bar.setCurrentIndex(step)
        ready = {BOARD: self.board.board, CAPTURE: survey and len(survey.instants) >= _FEWEST_POSES}
        self.next.setText("Solving…" if self._solving else _ONWARD[step])
        self.next.setEnabled(bool(ready.get(step, True)) and not self._solving)
        self.back.setVisible(BOARD < step < SAVED)
        self.bring.setVisible(step == BOARD)
        name = self._project.info.calibration if self._project else ""
        self._in_force.setText(f"Rig in force: {name}" if name else "")

    def _keep(self) -> None:
        if self._project and self._project is self.session.project:
            save_draft(self._project, self.capture.survey)
        self._enable()

    def _advance(self) -> None:
        if self.step == BOARD:
            self.go_to(CAPTURE)
        elif self.step == CAPTURE:
            self._solve()
        elif self.step == REVIEW and self.calibration:
            self._use(self.calibration.rig, self.calibration.report)
        else:
            self.session.page_wanted.emit("Record")

    def _solve(self) -> None:
        if not (survey := self.capture.survey):
            return

        def solved(calibration: Calibration) -> None:
            self.calibration = calibration
            self.review.present(survey, calibration)
            self.go_to(REVIEW)

        def ended() -> None:
            self._solving = False
            self._keep()

        self._solving, snapshot = True, deepcopy(survey)
        self._enable()
        self.session.tasks.start("Solving", lambda *_: snapshot.solve(), solved, ended)

    def _import(self) -> None:
        if file := dialogs.ask_file(
            self, "Import a calibration", "Rigs (*.toml *.yml *.yaml *.xml *.json *.txt)"
        ):
            self._use(read_rig(file), None)

    def _use(self, rig: Rig, report: Report | None) -> None:
        assert self._project is not None
        name = self._project.add_calibration(rig, report)
        for take in self._project.takes():
            if not take.fault and not (take.folder / RIG_FILE).exists():
                with suppress(MienError):  # such as a phone's clip, which needs none
                    self._project.give_rig(take.folder, name)
        self.capture.survey = None
        self.go_to(SAVED)
        self._keep()
        self.session.refresh()
