from dataclasses import replace

import numpy as np
import pytest

from calibration import MienError, rigid
from recon import render
from recon.actor.actor import Actor
from recon.actor.eyes import fit_eyeballs
from recon.atlas import rasterise_uv, sample
from recon.head.finding import View, find_bite, find_iris, showing_teeth
from recon.head.generic import generic_head
from recon.head.whole import WholeHead
from recon.mesh import topology
from recon.mesh.geometry import area_vectors, unit
from recon.mesh.polygons import Polygons
from studio.simulator.rig import virtual_rig
from tests.heads import outside_the_lips, vertices_of

SKIN = np.array([0.8, 0.6, 0.5])


@pytest.fixture(scope="module")
def actor(model):
    rest = model.with_identity(np.random.default_rng(3).normal(size=len(model.identity))).mean
    return Actor(rest, model.expressions, fit_eyeballs(model.landmarks.on(rest)))


@pytest.fixture(scope="module")
def head(model, actor):
    return WholeHead(model, actor)


@pytest.fixture(scope="module")
def polygons(model, head):
    return head.polygons(Polygons.of_quads(model.quads, model.uv))


@pytest.fixture(scope="module")
def face(model, actor):
    def making(**weights):
        amounts = np.float32([weights.get(name, 0) for name in model.expression_names])
        return actor.rest + np.tensordot(amounts, actor.shapes, 1)

    return making


def skin_of(polygons):
    joined = np.isin(polygons.groups, ("face", "head", "mouth", "sockets"))
    return polygons.triangles[np.repeat(joined, polygons.sizes - 2)]


def test_the_tracked_face_comes_first_and_is_not_moved(head, face, model, polygons):
    tracked = face(jawOpen=0.6, mouthSmileLeft=0.7)
    np.testing.assert_array_equal(head(tracked)[: len(tracked)], tracked)
    np.testing.assert_array_equal(polygons.triangles[: len(model.triangles)], model.triangles)
    assert polygons.corners.max() + 1 == len(head(tracked))


@pytest.mark.parametrize("subdivisions", [0, 1])
def test_the_skin_is_open_only_at_the_collar(head, model, subdivisions):
    quads, uv = model.quads, model.uv
    for _ in range(subdivisions):
        step, quads = topology.catmull_clark(quads, len(uv))
        uv = step @ uv
    polygons = head.polygons(Polygons.of_quads(quads, uv))
    skin = skin_of(polygons)
    assert len(np.unique(topology.sides(skin), axis=0)) == skin.size  # so all face the same way
    (collar,) = topology.boundary_loops(skin)
    assert head.skin.rest[collar - len(uv) + len(model.uv), 1].max() < -80
    assert polygons.sizes.max() == 4


def test_the_scalp_leaves_the_face_with_no_more_of_a_crease_than_the_generic_heads(
    head, face, model
):
    triangles, count = head.skin.triangles, len(model.triangles)
    across, border = (
        topology.face_neighbours(triangles),
        max(topology.boundary_loops(model.quads), key=len),
    )
    own, side = np.nonzero((across[:count] >= count) & np.isin(triangles[:count], border))

    def bends(vertices):
        normals = unit(area_vectors(vertices, triangles))
        return np.degrees(np.arccos((normals[own] * normals[across[own, side]]).sum(1).clip(max=1)))

    added = bends(head(face(browInnerUp=1, jawOpen=0.4))) - bends(generic_head().vertices)
    assert np.median(added) < 3
    assert np.sort(added)[-5] < 10  # subdivision has rounded the outline's two corners on the neck


def test_teeth_face_outwards(head, actor, polygons):
    vertices, owners = head(actor.rest), np.repeat(polygons.groups, polygons.sizes - 2)
    for name in ("upper_teeth", "lower_teeth", "upper_gums", "lower_gums", "tongue"):
        own = polygons.triangles[owners == name]
        front = own[vertices[own, 2].min(1) > vertices[own, 2].max() - 2]
        assert area_vectors(vertices, front)[:, 2].sum() > 0, name


def test_upper_teeth_ride_on_the_skull_and_lower_ones_on_a_rigid_jaw(head, face, model, polygons):
    upper, lower = (vertices_of(polygons, f"{arch}_teeth") for arch in ("upper", "lower"))
    shut, opened = head(face()), head(face(jawOpen=0.8))
    np.testing.assert_allclose(opened[upper], shut[upper], atol=1e-4)
    jaw = rigid.align(shut[lower], opened[lower])
    np.testing.assert_allclose(rigid.apply(jaw, shut[lower]), opened[lower], atol=1e-3)
    chin = model.landmarks.corners[152, 0]
    assert np.linalg.norm(rigid.apply(jaw, shut[chin]) - opened[chin]) < 5
    assert (shut - opened)[lower, 1].max() > 15


def test_lips_alone_do_not_open_the_jaw(head, face):
    assert head.jaw_amounts(face(mouthLowerDownLeft=1, mouthLowerDownRight=1))[0] < 0.05


def test_no_shape_lets_a_tooth_or_the_gums_through_the_lips(head, face, model, polygons):
    chosen = vertices_of(polygons, "upper_teeth", "lower_teeth", "upper_gums", "lower_gums")
    for name in model.expression_names:
        if name.startswith(("mouth", "jaw", "cheek")):
            assert outside_the_lips(model, head(face(**{name: 1})), chosen) == 0, name
    jutting = head(face())
    jutting[chosen, 2] += 12
    assert outside_the_lips(model, jutting, chosen) > 50


def test_teeth_give_way_to_lips_that_are_tracked_too_far_back(head, actor, model, polygons):
    sunken = actor.rest - np.outer(model.regions["upper_lip"], [0, 0, 12]).astype("f4")
    assert outside_the_lips(model, head(sunken), vertices_of(polygons, "upper_teeth")) == 0


def test_the_second_tile_holds_all_but_the_face_and_goes_on_in_its_colour(head, model, polygons):
    np.testing.assert_array_equal(polygons.tiles, np.where(polygons.groups == "face", 1001, 1002))
    copies, uv, triangles = polygons.split_at_seams()
    owners = np.repeat(polygons.groups, polygons.sizes - 2)
    layers = [
        rasterise_uv(uv - [1, 0], triangles[owners == one], 256).covered for one in set(owners)
    ]
    assert np.sum(layers, axis=0).max() == 1
    ramp = np.tile(np.linspace(60, 200, 64).astype(np.uint8)[:, None, None], (1, 64, 3))
    border = np.isin(copies, max(topology.boundary_loops(model.quads), key=len)) & (uv[:, 0] > 1)
    beyond = sample(head.tile(head.colours(ramp)), uv[border] - [1, 0]).astype(int)
    assert np.abs(beyond - sample(ramp, model.uv[copies[border]])).max() < 6


def filmed(head, polygons, tracked):
    camera = virtual_rig(3).cameras[1].resized((1280, 960))
    raster = render.rasterise(camera, head(tracked), polygons.triangles)
    image = 255 * raster.interpolate(head.plain_colours(SKIN), polygons.triangles)
    return View(tracked, np.zeros((2, 2)), camera, image.astype(np.uint8))


def test_teeth_and_the_iris_are_found_where_the_pictures_show_them(
    head, face, model, actor, polygons
):
    lower_by = np.array([[0, -2.5, -2], [0, -1.5, -2]])
    true = replace(head.bite, origins=head.bite.origins + lower_by)
    shown = WholeHead(model, actor, true, np.array([0.2, 0.35, 0.5]))
    bared = dict.fromkeys(["mouthUpperUpLeft", "mouthUpperUpRight"], 0.6)
    faces = [face(), *(face(jawOpen=wide, mouthLowerDownLeft=0.5, **bared) for wide in (0.3, 0.6))]
    assert showing_teeth(model, faces) == [1, 2]
    views = [filmed(shown, polygons, one) for one in faces]
    found = find_bite(head, model, faces, views[1:])
    assert found.seen.all()
    np.testing.assert_allclose(found.origins[:, 1], true.origins[:, 1], atol=0.6)
    iris = find_iris(views[0], model.triangles, actor.eye_centres)
    np.testing.assert_allclose(iris / 255, [0.2, 0.35, 0.5], atol=0.06)


def test_teeth_that_never_show_stand_where_they_usually_do(head, face, model, polygons):
    dark = replace(view := filmed(head, polygons, face(jawOpen=0.5)), image=0 * view.image + 20)
    found = find_bite(head, model, [face(), dark.face], [dark])
    assert not found.seen.any()
    np.testing.assert_allclose(found.origins[:, 1], head.bite.origins[:, 1], atol=0.1)


def test_a_model_of_another_topology_is_refused(model, actor):
    with pytest.raises(MienError, match="built-in topology"):
        WholeHead(replace(model, quads=model.quads[::-1]), actor)
