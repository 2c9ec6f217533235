"""The G-buffers of a tracked take, from which detail is found and learnt."""

from collections.abc import Generator
from contextlib import closing

import numpy as np

from calibration import rigid
from recon.detail.gbuffer import GBuffer, GBufferRenderer
from recon.views import Images, relative_to
from studio.footage import Take
from studio.footage.read_ahead import ReadAhead
from studio.store.schema import NEUTRAL, TRACKED
from studio.store.stored import Stored


class GBuffers:
    """Renders each on demand, into `atlas`, from pictures in `colour` or in grey."""

    def __init__(self, take: Take, stored: Stored, colour: bool) -> None:
        assert take.rig is not None
        face, self._footage, self._stored = stored.read(NEUTRAL), take.footage, stored
        self.renderer = GBufferRenderer(stored.model(), face.vertices, face.pixel_size)
        self._colour = colour
        self._cameras = relative_to(take.rig.cameras, face.world_from_head)
        self._rest_from_world, self.atlas = rigid.invert(face.world_from_head), self.renderer.atlas

    def at(self, frame: int, images: Images | None = None) -> GBuffer:
        """In a frame that was lost, no camera sees any skin."""
        mesh = self._stored.read_frame(TRACKED, frame)
        images = images or self._footage.frame(frame, colour=self._colour).images
        images = [None if mesh.lost else one for one in images]
        vertices = rigid.apply(self._rest_from_world, mesh.vertices).astype(np.float32)
        return self.renderer.render(vertices, self._cameras, images)

    def in_order(self, frames: range) -> Generator[tuple[int, GBuffer]]:
        """Forwards or backwards, each rendered while the one before is in use."""
        with closing(ReadAhead(self._rendered(frames), "G-buffers")) as gbuffers:
            yield from gbuffers

    def _rendered(self, frames: range) -> Generator[tuple[int, GBuffer]]:
        with closing(self._footage.in_order(frames, colour=self._colour)) as instants:
            for instant in instants:
                yield instant.index, self.at(instant.index, instant.images)
