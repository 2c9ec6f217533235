"""One camera's fit of the face, on the virtual actor."""

from dataclasses import replace

import numpy as np

from calibration import Rig, rigid
from recon.landmarks import layout
from recon.landmarks.search import find_in_views
from recon.landmarks.triangulation import from_one_view
from recon.mesh.geometry import vertex_normals
from recon.methods.mono.likeness import fit_likeness
from recon.neutral.fitting import NeutralSettings
from recon.neutral.frame import Sample
from studio.simulator.actor import VirtualActor
from studio.simulator.rig import virtual_rig
from tests.takes import front_of


def test_a_turn_of_the_head_gives_the_face_its_own_depth(model):
    actor = VirtualActor(virtual_rig(5))
    camera, true, front = actor.rig["cam2"], actor.face(0), front_of(model)
    # The same lens carried to where the others stand sees what a turning head would show it.
    places = [actor.rig[f"cam{k}"].camera_from_world for k in (2, 1, 3)]
    poses = [replace(camera, camera_from_world=pose) for pose in places]
    samples = []
    for image in VirtualActor(Rig(tuple(poses))).film(0):
        pixels = find_in_views([image])[:, : layout.COUNT]
        samples.append(Sample([image], from_one_view([camera], pixels, np.nan * pixels)))

    def depth_error(some):
        found = fit_likeness(model, camera, some, NeutralSettings())[0].vertices[front]
        found = found * np.sqrt(true[front].var(0).sum() / found.var(0).sum())
        offsets = rigid.apply(rigid.align(found, true[front]), found) - true[front]
        return np.abs((offsets * vertex_normals(true, model.triangles)[front]).sum(1)).mean()

    still, turned = depth_error(samples[:1]), depth_error(samples)
    assert turned < min(0.7 * still, 0.7)
