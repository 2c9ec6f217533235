"""Blend shapes refined from meshes of an actor whose smile is not the model's."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from calibration import rigid
from recon.actor.actor import Actor
from recon.actor.personalising import personalise
from recon.neutral.fitting import Neutral


def shape_of(model, shapes, name):
    return shapes[model.expression_names.index(name)]


def refined(model, reference, meshes):
    """From the model's own shapes, and meshes on a head that turns and moves."""
    identity, weights = np.zeros(len(model.identity)), np.zeros(len(model.expressions))
    poses = [
        rigid.compose(Rotation.from_rotvec([0, 0.02 * k, 0]).as_matrix(), np.array([k, 0, 50.0]))
        for k in range(len(meshes))
    ]
    return personalise(
        model,
        Actor(reference, model.expressions, np.zeros((2, 3))),
        Neutral(reference, np.eye(4), identity, weights, 0.5),
        [(rigid.apply(pose, mesh), pose) for pose, mesh in zip(poses, meshes, strict=True)],
    )


@pytest.fixture(scope="module")
def smile(model):
    generic = shape_of(model, model.expressions, "mouthSmileLeft")
    bulge = np.linalg.norm(generic, axis=1) * np.sin(model.mean[:, 0] / 6)
    return generic + np.outer(bulge, np.float32([0, 0, 0.3]))


@pytest.fixture(scope="module")
def smiler(model, smile):
    return refined(model, model.mean, [model.mean + w * smile for w in np.linspace(0, 0.9, 30)])


def test_a_shape_that_the_take_shows_becomes_the_actors_own(model, smile, smiler):
    before, after = (
        np.linalg.norm(shape_of(model, shapes, "mouthSmileLeft") - smile)
        for shapes in (model.expressions, smiler.shapes)
    )
    assert after < 0.6 * before


def test_the_rest_face_and_the_shapes_that_the_take_never_shows_stay_as_they_were(model, smiler):
    np.testing.assert_allclose(smiler.rest, model.mean, atol=0.01)
    for name in ("browInnerUp", "eyeBlinkRight", "jawOpen"):
        np.testing.assert_allclose(
            *(shape_of(model, one, name) for one in (smiler.shapes, model.expressions)), atol=0.1
        )


def test_the_rest_face_comes_from_a_calmer_frame_than_the_reference(model):
    jaw = shape_of(model, model.expressions, "jawOpen")
    meshes = [model.mean + w * jaw for w in (0.3, 0.15, 0, 0.2)]
    rest = refined(model, meshes[0], meshes).rest
    np.testing.assert_allclose(
        rigid.apply(rigid.align(rest, model.mean), rest), model.mean, atol=0.1
    )
