"""Whether OpenGL works. Run as a module, this prints its version and renderer."""

from functools import cache

from PySide6.QtGui import QGuiApplication, QOffscreenSurface, QOpenGLContext

_RENDERER, _VERSION = 0x1F01, 0x1F02


@cache
def describe_opengl() -> str:
    """The version and the renderer, or nothing if there is no OpenGL 2."""
    context, surface = QOpenGLContext(), QOffscreenSurface()
    surface.create()
    if not (context.create() and context.makeCurrent(surface)):
        return ""
    about = "{}, {}".format(*map(context.functions().glGetString, (_VERSION, _RENDERER)))
    context.doneCurrent()
    return about if context.format().majorVersion() >= 2 else ""


if __name__ == "__main__":
    application = QGuiApplication([])
    print(describe_opengl())  # noqa: T201 - read by `mien doctor`
