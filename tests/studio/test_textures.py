"""White balance, the texture stage, and a template's tiles, materials and groups."""

import shutil

import cv2
import numpy as np
import pytest
from pxr import Usd, UsdValidation

import studio
from calibration import MienError
from recon.atlas import sample
from recon.landmarks import layout
from recon.observation.observer import Observer
from recon.texture.balance import white_balance
from recon.views import relative_to
from studio.exporters.animation import Animation
from studio.models.obj import read_obj, read_template
from studio.store.actor import read_texture, read_wrap
from studio.store.schema import NEUTRAL, OWN_TEXTURE, TEXTURE, TEXTURE_FRAMES
from studio.store.stored import Stored
from tests.studio.exporters.readers import Gltf
from tests.takes import write_take

SKIN, YELLOW = np.array([1, 0.77, 0.68]), np.array([1, 1, 0.6])


def tinted(performance, tint):
    return [(one[..., None] * tint).round().astype("u1") for one in performance.film(0)]


@pytest.fixture(scope="module")
def gains_under(acted_result, performance, model):
    neutral = Stored.of(acted_result).read(NEUTRAL)
    cameras = relative_to(performance.rig.cameras, neutral.world_from_head)
    observer = Observer(model, cameras, neutral.pixel_size)
    roi = observer.roi(neutral.vertices)
    return lambda tint: white_balance(observer.observe(tinted(performance, tint), roi))


@pytest.mark.parametrize("tint", [np.ones(3), SKIN, 0.4 * SKIN * [1.1, 1, 0.9]])
def test_grey_footage_and_skin_under_white_light_are_left_alone(gains_under, tint):
    np.testing.assert_allclose(gains_under(tint), 1)


@pytest.mark.parametrize("light", [YELLOW, 0.4 * YELLOW, np.array([0.65, 0.8, 1])])
def test_a_cast_is_taken_off_and_the_brightness_is_kept(gains_under, light):
    filmed = SKIN * light
    balanced = filmed * gains_under(filmed)
    np.testing.assert_allclose(balanced / balanced[1], SKIN / SKIN[1], rtol=0.09)
    assert (balanced - filmed) @ [0.3, 0.59, 0.11] == pytest.approx(0, abs=0.01)


def test_the_texture_is_made_of_several_calm_frames_and_travels_with_the_actor(
    mien, acted_result, performance, tmp_path
):
    stored = Stored.of(acted_result)
    frames, best = stored.read(TEXTURE_FRAMES).frames, stored.read(OWN_TEXTURE).picture
    jaw = acted_result.weight_names.index("jawOpen")
    assert len(frames) > 1
    assert max(acted_result.frame(frame)["weights"][jaw] for frame in frames) < 0.2
    assert not np.ptp(best, axis=2).any()
    assert (best != stored.read(TEXTURE).picture).any()
    take = write_take(tmp_path / "take", performance.rig, [performance.film(0.9)])
    again = studio.reconstruct(take, tmp_path / "again", actor=acted_result.path)
    mien("edit", "scale", acted_result.path, "--strength", 0, "--out", tmp_path / "edit")
    for result in (again, studio.open_result(tmp_path / "edit")):
        np.testing.assert_array_equal(read_texture(Stored.of(result)), best)


@pytest.fixture(scope="module")
def template(model, tmp_path_factory):
    """The face in tile 1002. Teeth overlap it, a tag has tile 1011, and another has no tile."""
    count, lines = len(model.mean), [f"v {x} {y} {z}" for x, y, z in model.mean]
    lines += [f"vt {u + 1} {v}" for u, v in model.uv]
    lines += ["o Head"]
    for index, (name, (u, v)) in enumerate(
        {"Teeth": (1, 0), "Tag": (0, 1), "Lost": (-3, 0)}.items()
    ):
        for x, y in ((0, 0), (1, 0), (1, 1), (0, 1)):
            lines += [f"v {9 * x} {9 * y - 40} {30 - index}", f"vt {u + x} {v + y}"]
        corners = count + 4 * index + np.arange(1, 5)
        lines += [f"usemtl {name}", "f " + " ".join(f"{k}/{k}" for k in corners)]
    lines += ["g Gesicht außen", "usemtl Skin #1"]
    lines += ["f " + " ".join(f"{k}/{k}" for k in quad + 1) for quad in model.quads]
    path = tmp_path_factory.mktemp("template") / "head.obj"
    path.write_text("\n".join(lines), encoding="utf-8")
    return path


@pytest.fixture(scope="module")
def tiled(performance, template):
    """One frame under yellow light."""
    pictures = [one[..., ::-1] for one in tinted(performance, SKIN * YELLOW)]
    take = write_take(template.with_name("take"), performance.rig, [pictures])
    settings = {"actor": {"texture_size": 300}}
    return studio.reconstruct(
        take, take.with_name("result"), template=template, detail="wrinkles", settings=settings
    )


def test_a_template_keeps_its_tiles_materials_and_groups(tiled):
    wrap = read_wrap(Stored.of(tiled))
    assert wrap.polygons.materials[:4].tolist() == ["Teeth", "Tag", "Lost", "Skin #1"]
    assert wrap.polygons.groups[2:4].tolist() == ["Head", "Gesicht außen"]
    assert wrap.polygons.tiles[:4].tolist() == [1002, 1011, 1001, 1002]
    assert wrap.tile_sizes == {1001: 256, 1002: 300, 1011: 256}
    assert min(one.mean() for one in wrap.tiles.values()) > 40
    assert "1 faces of head.obj have UVs outside" in tiled.stages["actor"].status.warnings[0]


def test_the_skin_is_painted_in_its_own_tile_whatever_overlaps_it(tiled, model):
    stored, uv = Stored.of(tiled), model.landmarks.on(model.uv)
    pictures = read_wrap(stored).tiles[1002], read_texture(stored)
    theirs, ours = (sample(cv2.blur(one, (9, 9)).astype("f4"), uv)[:, 1] for one in pictures)
    assert np.corrcoef(theirs, ours)[0, 1] > 0.9


@pytest.mark.parametrize("kind", ["png", "textures", "displacement", "normals"])
def test_pictures_are_exported_for_each_tile(tiled, tmp_path, kind):
    out, stem = (tmp_path / "a.b.png", "a.b") if kind == "png" else (tmp_path, "frame_000000")
    studio.export(tiled, out, format=kind)
    names = [f"{stem}.{tile}.png" for tile in (1001, 1002, 1011)]
    assert sorted(path.name for path in tmp_path.iterdir()) == names
    plain, skin = (cv2.imread(str(tmp_path / name), cv2.IMREAD_UNCHANGED) for name in names[:2])
    assert skin.std((0, 1)).max() > plain.std((0, 1)).max()
    if kind in ("png", "textures"):
        assert skin[..., 0].mean() > 0.8 * skin[..., 1].mean()  # the light's yellow is gone


def test_a_sequence_replaces_the_tiles_of_an_earlier_one(tiled, tmp_path):
    studio.export(tiled, tmp_path, format="displacement")
    stale = shutil.copy(tmp_path / "frame_000000.1002.png", tmp_path / "frame_000007.1005.png")
    studio.export(tiled, tmp_path, format="displacement")
    assert not stale.exists()


def test_white_balance_can_be_turned_off(tiled, model, tmp_path):
    out = shutil.copytree(tiled.path, tmp_path / "result")
    settings = {"actor": {"texture_size": 64, "white_balance": False}}
    result = studio.reconstruct(tiled.take_path, out, settings=settings)
    picture = read_texture(Stored.of(result))
    _, green, blue = sample(picture.astype("f4"), model.landmarks.on(model.uv)[layout.BARE]).mean(0)
    assert (len(picture), blue / green) == (64, pytest.approx(0.6 * SKIN[2] / SKIN[1], abs=0.03))
    with pytest.raises(MienError, match="at least 64"):
        studio.reconstruct(tiled.take_path, out, settings={"actor": {"texture_size": 8}})


def test_a_mesh_with_no_names_has_none_and_one_outside_every_tile_is_refused(tmp_path):
    path = tmp_path / "a.obj"
    path.write_text("v 0 0 0\nv 1 0 0\nv 0 1 0\nvt -2 0\nvt -1 0\nvt -2 1\nf 1/1 2/2 3/3")
    assert (read_obj(path)[1].materials, read_obj(path)[1].groups) == (None, None)
    with pytest.raises(MienError, match="outside the UDIM tiles"):
        read_template(path)


def test_every_mesh_format_keeps_a_templates_materials(tiled, tmp_path):
    given = Animation(tiled, ()).polygons
    said = studio.export(tiled, tmp_path / "a.pc2", whole_head=True).warnings
    assert "no head was added" in said[0]
    written = read_obj(tmp_path / "a.obj")[1]
    for labels in ("materials", "groups", "tiles"):
        np.testing.assert_array_equal(getattr(written, labels), getattr(given, labels))
    stage = Usd.Stage.Open(str(studio.export(tiled, tmp_path / "a.usdc").path))
    validators = UsdValidation.ValidationRegistry().GetOrLoadAllValidators()
    assert [
        e.GetMessage() for e in UsdValidation.ValidationContext(validators).Validate(stage)
    ] == []
    named = {one.GetDisplayName() for one in stage.GetPrimAtPath("/Take/Materials").GetChildren()}
    assert named == set(given.materials)
    gltf = Gltf(studio.export(tiled, tmp_path / "a.glb").path)
    assert {one["name"].partition(".")[0] for one in gltf.document["materials"]} == named | {"eye"}
    assert studio.export(tiled, tmp_path / "a.png").path.exists()
