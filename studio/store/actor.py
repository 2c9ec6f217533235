"""The actor in a result, and the topology in which it is exported."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from recon.actor.actor import Actor
from recon.mesh.polygons import Polygons
from studio.store.output import StageOutput


@dataclass(frozen=True)
class Wrap:
    """From the tracked mesh to the exported one, in head axes; with no template they are the same.

    Attributes:
        carry: (t, n) from values on the tracked vertices.
        offsets: (t, 3) where the template leaves the skin, as at the ears.
        texture: (h, w, 3) uint8 for `polygons`.
    """

    polygons: Polygons
    carry: sp.csr_array
    offsets: np.ndarray
    texture: np.ndarray

    def __call__(self, in_head: np.ndarray) -> np.ndarray:
        """(t, 3) exported vertices for (n, 3) tracked ones."""
        return self.offsets + self.carry @ in_head


def read_actor(output: StageOutput) -> Actor:
    """What the actor stage stored."""
    return Actor(**output.read("actor"))


def read_wrap(output: StageOutput, quads: np.ndarray, uv: np.ndarray) -> Wrap:
    """The template, if the actor stage was given one, or else the tracked mesh's own topology."""
    if "template" not in output.names():
        same, texture = sp.csr_array(sp.eye_array(len(uv))), output.read("texture")["picture"]
        return Wrap(Polygons.of_quads(quads, uv), same, np.zeros((len(uv), 3)), texture)
    stored = output.read("template")
    polygons = Polygons(*(stored[name] for name in ("sizes", "corners", "uv", "uv_corners")))
    shape = len(stored["offsets"]), len(uv)
    carry = sp.csr_array((stored["shares"], stored["columns"], stored["starts"]), shape)
    carry.check_format()
    return Wrap(polygons, carry, stored["offsets"], stored["picture"])
