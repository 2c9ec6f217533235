"""Takes that are reconstructed one after another, each in a process of its own."""

from PySide6.QtCore import QObject, Signal

from studio import CancelToken, Progress, reconstruct
from studio.apart import run_apart
from studio.pipeline.progress import Listener
from studio.project.choices import options_for
from studio.project.project import ProjectTake
from ui.desktop.work import Tasks


class Queue(QObject):
    """`changed` follows starts and ends; `advanced` carries each report of the running take."""

    changed = Signal()
    advanced = Signal(object)

    def __init__(self, tasks: Tasks) -> None:
        super().__init__()
        self.waiting: list[ProjectTake] = []
        self.running: ProjectTake | None = None
        self._tasks, self._token = tasks, CancelToken()

    def holds(self, take: ProjectTake) -> bool:
        """Whether a take is running or waiting."""
        return any(one and one.folder == take.folder for one in (self.running, *self.waiting))

    def add(self, take: ProjectTake) -> None:
        """Run a take when its turn comes, with the choices that are in force then."""
        if not self.holds(take):
            self.waiting.append(take)
            self._go_on()

    def cancel(self, take: ProjectTake) -> None:
        """Stop a take, or take it out of the queue."""
        self.waiting = [one for one in self.waiting if one.folder != take.folder]
        if self.running and self.running.folder == take.folder:
            self._token.cancel()
        self.changed.emit()

    def _go_on(self) -> None:
        if self.waiting and not self.running:
            self.running = take = self.waiting.pop(0)

            def work(progress: Listener, cancel: CancelToken) -> None:
                options = options_for(take)
                run_apart(
                    reconstruct,
                    take.folder,
                    take.result,
                    progress=progress,
                    cancel=cancel,
                    **options,
                )

            self._token = self._tasks.start(
                "Reconstructing", work, ended=self._ended, progress=self._report
            )
        self.changed.emit()

    def _report(self, event: Progress) -> None:
        self.advanced.emit(event)

    def _ended(self) -> None:
        self.running = None
        self._go_on()
