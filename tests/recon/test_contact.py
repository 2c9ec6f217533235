import numpy as np
from scipy.spatial.transform import Rotation

from recon.deform.contact import resolve_contact, separations

UPRIGHT, OPEN, MOUTH = np.eye(3), np.zeros((3, 15)), 2


def wearing(model, name, weight):
    return model.mean + np.float32(weight) * model.expressions[model.expression_names.index(name)]


def level_gaps(model, vertices, opening):
    """Millimetres of daylight across the middle of an opening, from the front."""
    gaps = separations(vertices, model.rims, UPRIGHT)[opening][:, 0]
    return gaps[len(gaps) // 3 : -len(gaps) // 3]


def deepest_crossing(model, vertices, opening):
    return -separations(vertices, model.rims, UPRIGHT)[opening].max(1).min()


def test_lips_that_cross_are_parted_until_they_touch(model):
    crossed = wearing(model, "jawOpen", -0.12)
    assert deepest_crossing(model, crossed, MOUTH) > 1
    parted = resolve_contact(crossed, model.rims, UPRIGHT, OPEN)
    assert deepest_crossing(model, parted, MOUTH) < 0.3
    assert level_gaps(model, parted, MOUTH).max() < 0.3


def test_lips_that_are_seen_to_be_shut_meet_and_keep_their_volume(model):
    ajar, shut = wearing(model, "jawOpen", 0.03), OPEN + np.array([[0], [0], [1]])
    closed = resolve_contact(ajar, model.rims, UPRIGHT, shut)
    assert level_gaps(model, ajar, MOUTH).min() > 0.7
    assert np.abs(level_gaps(model, closed, MOUTH)).max() < 0.2
    ribs = model.rims.ribs[model.rims.edge >= 2 * MOUTH]
    before, after = (np.linalg.norm(v[ribs[:, 5]] - v[ribs[:, 0]], axis=1) for v in (ajar, closed))
    np.testing.assert_allclose(after, before, atol=0.01)


def test_an_open_mouth_and_open_eyes_are_left_alone(model):
    face = wearing(model, "jawOpen", 0.5)
    np.testing.assert_allclose(resolve_contact(face, model.rims, UPRIGHT, OPEN), face, atol=0.05)


def test_contact_turns_with_the_head(model):
    crossed, turn = wearing(model, "jawOpen", -0.12), Rotation.from_rotvec([1, 0.4, 2]).as_matrix()
    np.testing.assert_allclose(
        resolve_contact(crossed @ turn.T, model.rims, turn, OPEN),
        resolve_contact(crossed, model.rims, UPRIGHT, OPEN) @ turn.T,
        atol=0.01,
    )


def test_lids_that_overshoot_in_a_blink_do_not_cross(model):
    blink = wearing(model, "eyeBlinkLeft", 1)
    assert deepest_crossing(model, blink, 1) > 3
    assert deepest_crossing(model, resolve_contact(blink, model.rims, UPRIGHT, OPEN), 1) < 0.6
