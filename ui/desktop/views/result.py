"""The animated mesh."""

from calibration import rigid
from recon.tracking.confidence import DOUBTFUL_BELOW
from studio.exporters.overlay import most_frontal
from ui.desktop.marks import Lines, Mark, frustum
from ui.desktop.reconstruct.curves import confidences_of
from ui.desktop.reconstruct.study import Study
from ui.desktop.theme import BAD, MUTED
from ui.desktop.views.view import WIRE, Drawing, StageView, head_of, surface, wireframe
from ui.desktop.widgets.basics import choice, label, tick

_FRUSTUM_DEPTH = 70.0  # mm


class ResultView(StageView):
    """One camera's footage under the mesh, beside the mesh in 3D."""

    title = "Result"

    def __init__(self) -> None:
        super().__init__()
        redraw = self.changed.emit
        self.camera = choice(["most frontal"], "Whose footage lies under the mesh.", redraw)
        self.camera.setMinimumWidth(120)
        self.shown = {
            "Overlay": tick("Overlay", "Draw the mesh over the footage.", True, redraw),
            "Wireframe": tick("Wireframe", "Show the quads in 3D.", False, redraw),
            "Texture": tick("Texture", "Show the actor's skin.", False, redraw),
            "Whole head": tick("Whole head", "Untick for the tracked skin alone.", True, redraw),
            "Cameras": tick(
                "Cameras", "Show where they stand; zoom out to see them.", False, redraw
            ),
            "Head motion": tick("Head motion", "Untick to hold the skull still.", True, redraw),
        }
        self.lay_out(label("Through"), self.camera, *self.shown.values(), None)

    def attach(self, study: Study) -> None:
        """List the take's cameras."""
        names = ["most frontal", *study.take.footage.names]
        if names != [self.camera.itemText(index) for index in range(self.camera.count())]:
            self.camera.clear()
            self.camera.addItems(names)

    def options(self) -> tuple[int, set[str]]:
        """The camera's place in the list, and what is ticked."""
        return self.camera.currentIndex(), {
            name for name, box in self.shown.items() if box.isChecked()
        }

    def compose(self, study: Study, frame: int, options: tuple[int, set[str]]) -> Drawing | None:
        """The frame's mesh."""
        mesh, solved = study.face(frame)
        if mesh is None:
            return None
        (place, ticked), vertices, lost = options, mesh.vertices, mesh.lost
        camera = (
            study.cameras[place - 1]
            if place > 0
            else most_frontal(study.cameras, study.mesh.world_from_head)
        )
        animation, textured = study.animation, "Texture" in ticked
        solids: list[Mark]
        if animation and "Whole head" in ticked:
            gaze = solved.gaze if solved else None
            solids = head_of(animation, vertices, mesh.world_from_head, gaze, textured=textured)
        else:
            texture = animation.texture if animation and textured else None
            solids = [surface(study, vertices, uv=study.mesh.uv, texture=texture)]
        if "Wireframe" in ticked:
            solids.append(Lines(vertices[study.edges], "#3b4552"))
        if "Cameras" in ticked:
            solids += [frustum(one, _FRUSTUM_DEPTH, MUTED) for one in study.cameras]
        overlay: list[Mark] = (
            [wireframe(study, camera, vertices, BAD if lost else WIRE)]
            if "Overlay" in ticked
            else []
        )
        subject = (
            study.head_from_world()
            if "Head motion" in ticked
            else rigid.invert(mesh.world_from_head)
        )
        regions = ", ".join(f"{name} {own:.2f}" for name, own in confidences_of(mesh).items())
        confidence = regions or f"{mesh.confidence:.2f}"
        note = "The face is lost in this frame." if lost else f"Confidence: {confidence}"
        role = "bad" if lost else "warn" if mesh.confidence < DOUBTFUL_BELOW else "muted"
        return Drawing(
            {camera.name: overlay}, solids, subject, solo=camera.name, note=note, role=role
        )
