"""Anchor frames teach the tracker how the skin changes, but never where it is."""

import cv2
import numpy as np
import pytest

from recon.flow.bank import AppearanceBank
from recon.flow.unwrapping import Unwrapped
from recon.mesh.queries import scatter
from recon.methods.surfel.layer import SurfelLayer
from recon.surfels.patches import lay_patches
from recon.views import cut_views
from tests.takes import front_of

TEXEL, SIDE, UPRIGHT = 0.6, 64, np.eye(3)


@pytest.fixture(scope="module")
def scene(wrinkled, model):
    """Views, vertices and facing: at rest, and twice with a furrowed forehead."""

    def seen(actor, seconds):
        face = actor.face(seconds).astype(np.float32)
        views = cut_views(actor.rig.cameras, actor.film(seconds), face, TEXEL)
        return views, face, views.facing(face, model.triangles)

    return seen(wrinkled, 0), seen(wrinkled, 0.4), seen(wrinkled, 0.5)


def layer_on(model, rest, skin):
    anchors = scatter(rest[1], model.triangles, 5.0)
    anchors = anchors[(front_of(model) & skin)[anchors.corners[:, 0]]]
    return SurfelLayer(*rest, lay_patches(rest[1], model.triangles, anchors, TEXEL))


def test_furrowed_skin_is_recognised_better_after_an_anchor_frame_and_stays_in_place(scene, model):
    rest, anchor, (views, face, facing) = scene
    layer, start = (
        layer_on(model, rest, model.regions["forehead"]),
        face + np.float32([0.4, -0.4, 0]),
    )
    before = layer.find(views, start, facing, UPRIGHT)
    layer.remember(*anchor)
    after = layer.find(views, start, facing, UPRIGHT)
    unlike_before, unlike_after = (1 - one.solution.reference_ncc for one in (before, after))
    changed = np.argsort(unlike_before)[-20:]
    assert np.median(unlike_after[changed]) < 0.6 * np.median(unlike_before[changed])
    misses = (after.targets.points - layer.patches.anchors.on(face))[changed, :2]
    assert np.median(np.linalg.norm(misses, axis=1)) < 0.3


def test_an_anchor_frame_that_was_tracked_astray_draws_no_surfel_after_it(scene, model):
    views, face, facing = scene[0]
    layer, astray = layer_on(model, scene[0], True), face + np.float32([4, 0, 0])
    before = layer.find(views, astray, facing, UPRIGHT).solution.reference_ncc
    layer.remember(views, astray, facing)
    after = layer.find(views, astray, facing, UPRIGHT).solution.reference_ncc
    assert np.median(after - before) < 0.01
    assert np.median(after) < 0.8


def pattern(seed):
    field = cv2.GaussianBlur(np.random.default_rng(seed).normal(size=(SIDE, SIDE)), (0, 0), 0.7)
    return (field / field.std()).astype(np.float32)


def appearance(grey):
    return {SIDE: Unwrapped(grey[None, None], np.ones((1, SIDE, SIDE), np.float32))}


def share_of(change, bank, vertices):
    """How much of a change to the first pattern the bank expects on a face."""
    expected = bank.near(vertices, slice(None))[SIDE].greys[0] - pattern(0)
    return (expected * change).sum() / (change**2).sum()


@pytest.fixture
def gaping(model):
    return model.mean + model.expressions[model.expression_names.index("jawOpen")]


def test_flow_expects_an_anchor_frames_texture_only_near_its_shape(model, gaping):
    bank, folds = AppearanceBank(model.mean, appearance(pattern(0))), 0.7 * pattern(1)
    bank.add(gaping, appearance(pattern(0) + folds))
    assert 0.5 < share_of(folds, bank, gaping + 40) < 1
    assert abs(share_of(folds, bank, model.mean)) < 0.01


def test_flow_learns_nothing_from_an_anchor_frame_that_has_slipped(model, gaping):
    bank, slipped = AppearanceBank(model.mean, appearance(pattern(0))), np.roll(pattern(0), 4, 1)
    bank.add(gaping, appearance(slipped))
    assert abs(share_of(slipped - pattern(0), bank, gaping)) < 0.02
