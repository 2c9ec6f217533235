import numpy as np

from recon.actor.eyes import ball
from recon.landmarks import layout
from recon.model.registration import Registration
from recon.model.rigging import rigged


def test_a_templates_own_teeth_keep_their_shape_on_the_skull_and_the_jaw(model):
    lips = model.landmarks.on(model.mean)[layout.UPPER_LIP[4]]
    points, faces = ball(np.linspace(0.1, 3, 6), 8)
    count, size = len(model.mean), len(points)
    theirs = np.r_[model.mean, 4 * points + lips + [0, 2, -14], 4 * points + lips + [0, -6, -14]]
    triangles = np.r_[model.triangles, faces + count, faces + count + size].astype(np.int32)
    found = Registration(theirs.astype("f4"), triangles, model.mean, 1.0, np.eye(3))
    opened = model.expressions[model.expression_names.index("jawOpen")]
    skin, upper, lower = np.split(
        rigged(found, model, found.theirs_on_ours(model)) @ opened, [count, count + size]
    )
    assert np.median(np.abs(skin - opened)) < 0.01
    assert not upper.any()
    assert lower[:, 1].max() < -15
    assert np.ptp(lower, axis=0).max() < 4
