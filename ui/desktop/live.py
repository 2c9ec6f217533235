"""The connected cameras, which the Record page and the wizard share."""

from dataclasses import replace

from PySide6.QtCore import QObject, Signal

from studio.capture.devices.opening import open_cameras
from studio.capture.devices.setup import CameraSetup
from studio.capture.grouping import LiveSet
from studio.capture.recorder import Recorder
from studio.capture.stream import Stream
from studio.runtime.progress import CancelToken, Listener
from ui.desktop.widgets.basics import timer
from ui.desktop.work import Tasks

_PREVIEW_EVERY = 50  # ms


class Live(QObject):
    """`changed` follows connecting and disconnecting; `shown` carries the newest set.

    Attributes:
        setup: what is connected or being connected.
        recorder: the take that is rolling, if any.
    """

    changed = Signal()
    shown = Signal(object)

    def __init__(self, tasks: Tasks) -> None:
        super().__init__()
        self.setup: CameraSetup | None = None
        self.stream: Stream | None = None
        self.recorder: Recorder | None = None
        self.busy = False
        self._tasks = tasks
        self._wanted: CameraSetup | None = None
        self._last: LiveSet | None = None
        self._opened: Stream | None = None
        self._timer = timer(self, _PREVIEW_EVERY, self._poll)
        self._timer.start()

    @property
    def sizes(self) -> dict[str, tuple[int, int]]:
        """The running cameras' picture sizes by name."""
        return {d.name: d.size for d in self.stream.bank.devices} if self.stream else {}

    def switch_to(self, setup: CameraSetup | None) -> None:
        """Connect these cameras, or with None disconnect. A take that is rolling prevents it."""
        self._wanted = setup
        if self.busy or self.recorder or setup == self.setup:
            return
        self.stream, self.setup, self.busy = None, setup, True
        self.changed.emit()
        title = "Connecting the cameras" if setup else "Disconnecting"
        self._tasks.start(title, self._switch, ended=self._switched)

    def stage(self, board: bool) -> None:
        """Have the virtual rig, if that is what is connected, film the board or the actor."""
        if self._wanted and self._wanted.cameras.startswith("virtual"):
            count = self._wanted.cameras.partition(":")[2]
            self.switch_to(replace(self._wanted, cameras=f"virtual{'-board' * board}:{count}"))

    def close(self) -> None:
        """End the take that is rolling, and let go of the cameras."""
        self._timer.stop()
        if self.recorder:
            self.recorder.stop()
            self.recorder.finished.wait()
        if self._opened:
            self._opened.close()

    def _switch(self, progress: Listener, cancel: CancelToken) -> None:
        if self._opened:
            self._opened.close()
            self._opened = None
        if self.setup:
            stream = Stream(open_cameras(self.setup, progress, cancel))
            try:
                stream.start()
            except BaseException:
                stream.close()
                raise
            self._opened = stream

    def _switched(self) -> None:
        superseded = self._wanted != self.setup
        self.stream, self.busy = self._opened, False
        self.setup = self.setup if self.stream else None
        self.changed.emit()
        self.switch_to(self._wanted if superseded else self.setup)

    def _poll(self) -> None:
        if self.stream and (latest := self.stream.latest) is not self._last and latest:
            self._last = latest
            self.shown.emit(latest)
