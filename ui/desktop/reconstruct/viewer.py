"""The views' tabs, the 2D and 3D panes, and the timeline that drives them."""

from collections.abc import Callable
from typing import Any

import numpy as np
from PySide6.QtWidgets import QSplitter, QStackedWidget, QTabBar, QWidget

from studio.footage.playback import Images
from studio.footage.tracks import Tracks
from studio.store.schema import MESH
from ui.desktop.reconstruct.study import Standing, Study
from ui.desktop.views import VIEWS
from ui.desktop.views.view import Drawing, StageView
from ui.desktop.widgets.basics import column, label, row, say
from ui.desktop.widgets.legend import Legend
from ui.desktop.widgets.pictures import PictureGrid
from ui.desktop.widgets.space import Space
from ui.desktop.widgets.timeline import Timeline
from ui.desktop.work import Newest

_Shown = tuple[StageView, Study, Images, Tracks, Drawing, dict[str, np.ndarray]]

_DETAIL_HEIGHT = 150  # screen pixels
_OUTLINE_POINTS = 500  # enough to find the face's extent


class Viewer(QWidget):
    """Shows a study through any of `VIEWS`.

    Attributes:
        drawing: what is on screen.
    """

    def __init__(self, edited: Callable[[], None]) -> None:
        super().__init__()
        self.study: Study | None = None
        self.drawing, self.worker = Drawing(), Newest("views")
        self.worker.idle = lambda: bool(self.study and self.study.playback.read_ahead())
        self.tabs, self._controls = QTabBar(expanding=False, drawBase=False), QStackedWidget()
        self.views = {kind.title: kind() for kind in VIEWS}
        self._details = QStackedWidget()
        for view in self.views.values():
            self.tabs.addTab(view.title)
            self._controls.addWidget(view)
            if view.detail:
                self._details.addWidget(view.detail)
            view.changed.connect(self.redraw)
            view.edited.connect(edited)
        self.grid, self.space, self.timeline = PictureGrid(), Space(), Timeline(120)
        self.space.look_at((0, 0, 40), 600)
        self._note, self._legend = label(role="muted"), Legend()
        self._note.setMinimumWidth(1)
        panes = QSplitter(childrenCollapsible=False)
        panes.addWidget(self.grid)
        panes.addWidget(self.space)
        panes.setSizes([1150, 850])
        key = row(self._note, self._legend, margin=4, grow=self._note)
        parts = self.tabs, self._controls, panes, key, self._details, self.timeline
        self.setLayout(column(*parts, grow=panes))
        self.layout().setSpacing(0)  # type: ignore[union-attr]
        self._framed: object = None
        self._standing, self._plotted = Standing(), ""
        self.tabs.currentChanged.connect(self._switch)
        self.timeline.moved.connect(self.redraw)
        self.space.picked.connect(lambda index: self.view.pick(index))  # noqa: PLW0108 - it changes
        self.grid.clicked.connect(lambda *where: self.view.click(*where))  # noqa: PLW0108
        self.grid.dragged.connect(lambda *where: self.view.drag(*where))  # noqa: PLW0108
        self.grid.grab_at = lambda *where: self.view.take_hold(*where)  # noqa: PLW0108
        self.tabs.setCurrentIndex(self.tabs.count() - 1)

    @property
    def view(self) -> StageView:
        """The one in front."""
        return self.views[self.tabs.tabText(self.tabs.currentIndex())]

    def present(self, study: Study | None) -> None:
        """Look at another take, or at the same one after its choices have changed."""
        self.study = study
        if study:
            footage = study.take.footage
            self.timeline.set_frames(range(footage.frame_count), footage.frame_rate)
            for view in self.views.values():
                view.attach(study)
            self._offer([title for title, view in self.views.items() if view.suits(study)])
        self.redraw()

    def plot(self, standing: Standing) -> None:
        """Put the curves that the view asks for on the timeline, and mark the doubtful frames."""
        self._standing, self._plotted = standing, self.view.curves
        curves = standing.curves.get(self._plotted, {})
        self.timeline.show_curves(standing.frames, curves, standing.doubtful, standing.lost)

    def redraw(self, *_: object) -> None:
        """Ask for the drawing of the present frame."""
        if self.view.curves != self._plotted:
            self.plot(self._standing)
        if study := self.study:
            view, options = self.view, self.view.options()
            frame = self.timeline.frame if view.per_frame else study.reference
            self.worker.request(lambda: _compose(view, study, frame, options), self._show)

    def _offer(self, titles: list[str]) -> None:
        """A hidden tab would leave a gap, so tabs come and go."""
        for index in reversed(range(self.tabs.count())):
            if self.tabs.tabText(index) not in titles:
                self.tabs.removeTab(index)
        for index, title in enumerate(titles):
            if self.tabs.tabText(index) != title:
                self.tabs.insertTab(index, title)

    def _switch(self) -> None:
        self._controls.setCurrentWidget(self.view)
        self._details.setVisible(bool(self.view.detail))
        if self.view.detail:
            self._details.setCurrentWidget(self.view.detail)
            self._details.setMaximumHeight(min(self.view.detail.maximumHeight(), _DETAIL_HEIGHT))
        self.timeline.setVisible(self.view.per_frame)
        self.grid.set_solo(None)
        self.redraw()

    def _show(self, shown: _Shown) -> None:
        view, study, images, tracks, self.drawing, faces = shown
        if view is not self.view or study is not self.study:
            return
        self.timeline.set_tracks(tracks)
        footage, drawing = study.take.footage, self.drawing
        self.grid.set_cameras(dict(zip(footage.names, footage.sizes, strict=True)))
        focus = None if drawing.focus is None else drawing.focus.tolist()
        if (framed := (footage.path, tuple(faces), focus)) != self._framed:
            self._framed = framed
            self.grid.frame(faces)
        if drawing.solo is not None:
            self.grid.set_solo(drawing.solo or None)
        self.grid.show_frames(images, drawing.overlays, drawing.captions)
        self.space.show_marks(drawing.solids, drawing.subject_from_world, drawing.targets)
        say(self._note, f" {drawing.note}", drawing.role)
        self._legend.present(drawing.legend)
        view.present(drawing)


def _compose(view: StageView, study: Study, frame: int, options: Any) -> _Shown:
    drawing = view.compose(study, frame, options)
    if drawing is None:
        advice = "" if study.obstacle else " Press Run."
        drawing = Drawing(note=f"Nothing is computed for this view and frame yet.{advice}", solo="")
    faces = {}
    if (mesh := study.read(MESH)) is not None and not drawing.whole_pictures:
        outline = mesh.vertices[:: max(len(mesh.vertices) // _OUTLINE_POINTS, 1)]
        roomy = outline.mean(0) + 1.03 * (outline - outline.mean(0))
        framed = roomy if drawing.focus is None else drawing.focus
        faces = {camera.name: camera.project(framed) for camera in study.cameras}
    return view, study, study.playback.images(frame), study.playback.tracks(), drawing, faces
