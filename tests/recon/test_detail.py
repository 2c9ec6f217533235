import numpy as np
import pytest
import scipy.sparse as sp
from scipy.ndimage import gaussian_filter

from recon.atlas import Atlas
from recon.detail.albedo import cluster_albedo, folds_in
from recon.detail.dense import DenseMesh
from recon.detail.ferns import Ferns
from recon.detail.folds import ShadedFolds
from recon.detail.heights import QuadraticEnergy, outer, solve_heights
from recon.detail.lighting import fit_lighting, harmonics, shading_of
from recon.detail.skin import Skin
from recon.detail.zones import Zones
from recon.mesh.geometry import unit
from recon.mesh.queries import closest


def flat_atlas(size):
    uv = np.array([[0, 0], [1, 0], [1, 1], [0, 1]], "f4")
    points = np.c_[uv * size * 0.6, np.full(4, 90)].astype("f4")
    return Atlas(uv, np.array([[0, 1, 2], [0, 2, 3]], "i4"), points, points, size)


def test_the_heights_are_those_of_a_direct_solve():
    random, size = np.random.default_rng(0), 12
    links, identity = flat_atlas(size).links, sp.eye_array(size**2)
    links[0, 5, 5] = 0
    weight, pull, bending, *rest = random.uniform(0.2, 1, (7, size, size))
    demands = QuadraticEnergy(weight, pull, outer(np.array(rest[:2])), np.array(rest[2:]), bending)
    steps = [
        sp.diags_array(one.ravel()) @ (sp.eye_array(size**2, k=k) - identity)
        for one, k in zip(links, (1, size), strict=True)
    ]
    x, y = (
        (identity + sp.eye_array(size**2, k=-k)) @ step / 2
        for step, k in zip(steps, (1, size), strict=True)
    )
    laplacian = sum(step.T @ step for step in steps)
    jacobian = sp.diags_array(rest[0].ravel()) @ x + sp.diags_array(rest[1].ravel()) @ y
    matrix = (
        sp.diags_array(weight.ravel())
        + jacobian.T @ jacobian
        + laplacian @ sp.diags_array(bending.ravel()) @ laplacian
    )
    expected = np.linalg.solve(
        matrix.toarray(), pull.ravel() + x.T @ rest[2].ravel() + y.T @ rest[3].ravel()
    )
    np.testing.assert_allclose(
        solve_heights(demands, links, 0 * pull, 200).ravel(), expected, atol=1e-3
    )


def test_lighting_is_recovered_past_a_shadow_and_its_gradient_is_right():
    random = np.random.default_rng(0)
    normals, lighting = unit(random.normal([0, 0, 1], 0.6, (60, 60, 3))), random.normal(0, 0.2, 9)
    shading, gradient = shading_of(lighting, normals)
    np.testing.assert_allclose(shading, harmonics(normals) @ lighting, atol=1e-9)
    step = random.normal(0, 1e-6, 3)
    np.testing.assert_allclose(
        shading_of(lighting, normals + step)[0] - shading, gradient @ step, atol=1e-10
    )
    shadowed = shading - 0.7 * (np.arange(60) < 6)
    found = fit_lighting(normals, shadowed, np.ones((60, 60)))
    assert np.abs(shading_of(found, normals)[0] - shading).mean() < 0.01


def test_lines_are_folds_and_freckles_are_not():
    random, atlas = np.random.default_rng(0), flat_atlas(160)
    y, x = np.indices((160, 160))
    pattern = random.normal(0, 0.01, (160, 160)) + 0.04 * np.sin(y / 2) * (y < 50)
    for row, column in random.integers((95, 10), 150, (25, 2)):
        pattern -= 0.1 * np.exp(-((y - row) ** 2 + (x - column) ** 2) / 6)
    folded, along = folds_in(atlas, pattern.astype("f4"), np.ones((160, 160), "f4"))
    assert folded[10:40].min() > 0.9
    assert folded[95:].mean() < 0.15
    assert np.abs(along[0, 10:40]).min() > 0.95


def test_a_brow_is_not_taken_for_skin():
    texture = np.random.default_rng(0).normal([190, 140, 120], 3, (80, 80, 3))
    texture[20:28] *= 0.3
    _, skin = cluster_albedo(texture.astype("u1"), np.zeros((80, 80)), np.ones((80, 80), bool))
    assert not skin[19:29].any()
    assert skin[40:].all()


def test_even_hair_is_not_taken_for_skin_that_has_several_shades():
    shades = np.r_[np.full(28, 0.3), np.linspace(0.85, 1.1, 52)][:, None, None]
    texture = (shades * np.full((80, 80, 3), [190, 140, 120])).astype("u1")
    clusters, skin = cluster_albedo(texture, np.zeros((80, 80)), np.ones((80, 80), bool))
    assert not clusters[:25].any()
    assert not skin[:28].any()
    assert skin[40:70].all()


def test_the_dense_mesh_lies_on_the_tracked_one_and_is_displaced_outwards(model):
    dense = DenseMesh(model.quads, model.uv)
    smooth, raised = dense.through(model.mean), dense.displaced(model.mean, np.ones((8, 8), "f4"))
    assert len(smooth) >= 100_000
    apart = closest(model.mean, model.triangles, smooth[::40]).on(model.mean) - smooth[::40]
    assert np.median(np.linalg.norm(apart, axis=1)) < 0.05
    assert raised[:, 2].max() - smooth[:, 2].max() > 0.95


def test_ferns_learn_a_rule_that_holds_on_other_samples():
    features = np.random.default_rng(0).normal(size=(3000, 60)).astype("f4")
    wanted = np.outer(np.abs(features[:, 3] - features[:, 7]) - 1, np.linspace(-1, 1, 20)).astype(
        "f4"
    )
    wanted += features[:, [5]] - features[:, [9]]
    ferns = Ferns.trained(features[:2500], wanted[:2500], range(80))
    assert ((ferns(features[2500:]) - wanted[2500:]) ** 2).mean() < 0.3 * wanted.var()


SIDE = 96  # texels of 0.6 mm
ROWS, COLUMNS = (np.indices((SIDE, SIDE)) - SIDE // 2) * 0.6
PROFILE = (np.arange(6 * SIDE) - 3 * SIDE - 3) * 0.1  # mm, down the picture
LEVEL = 0 * PROFILE


def brightness(heights, elevation):
    """Down a profile under a soft lamp and some sky, with the shadows that it casts on itself."""
    angles = np.radians(np.arange(-89, 90, 2))
    lamp = np.exp(-8 * (angles - np.radians(elevation)) ** 2)
    apart = PROFILE - PROFILE[:, None]
    rise = np.arctan2(heights - heights[:, None], np.abs(apart))
    ahead, behind = (np.where(way * apart > 0, rise, -1).max(1)[:, None] for way in (1, -1))
    facing = np.cos(angles + np.arctan(np.gradient(heights, PROFILE))[:, None]).clip(0)
    lit = facing * (angles < np.pi / 2 - ahead) * (angles > behind - np.pi / 2)
    return 0.45 * np.log(gaussian_filter(lit @ (0.7 * lamp / lamp.sum() + 0.005), 5))[3::6, None]


def patch_of_skin(heights=LEVEL, elevation=0, paint=0.0, redness=0.0):
    mottle = gaussian_filter(np.random.default_rng(0).normal(0, 0.025, ROWS.shape), 1)
    up, down = (brightness(slope * PROFILE, elevation)[SIDE // 2] for slope in (0.05, -0.05))
    zeros, grey = np.zeros(ROWS.shape), brightness(heights, elevation) + mottle + paint
    maps = grey, zeros + redness, zeros + 1, [zeros, zeros + (up - down) / 0.1], np.zeros(9)
    return Skin(*(np.array(one, "f4") for one in maps))


def folds_of(skin, reference, **zones):
    zeros = np.zeros(ROWS.shape, "f4")
    plain = dict.fromkeys(("forehead", "spectacles", "beard", "rims"), zeros)
    plain |= {
        "creasing": zeros + 1,
        "bridge": np.hypot(ROWS, COLUMNS + 24) < 6,
        "up": np.array([zeros, zeros - 1]),
    }
    return ShadedFolds(flat_atlas(SIDE), Zones(**plain | zones), reference).find(skin)[0]


def line(offsets, width=0.8):
    return np.exp(-((offsets / width) ** 2) / 2)


@pytest.mark.parametrize("at_rest", [False, True])
@pytest.mark.parametrize(
    ("depth", "width", "elevation"), [(1.6, 0.7, 0), (1.6, 1.0, 25), (0.6, 0.7, 45), (1, 1.4, -45)]
)
def test_a_crease_has_much_of_its_depth_and_never_more(depth, width, elevation, at_rest):
    skin = patch_of_skin(-depth * line(PROFILE, width), elevation)
    reference = skin if at_rest else patch_of_skin(LEVEL, elevation)
    found = folds_of(skin, reference)[38:59, 20:-20].mean(1)
    assert 0.4 * depth < (found[:10].max() + found[10:].max()) / 2 - found.min() < depth
    assert abs(found.argmin() - 10) <= 2


@pytest.mark.parametrize("elevation", [0, 45])
def test_freckles_and_blotches_stay_flat(elevation):
    spots = np.random.default_rng(1).uniform(-25, 25, (14, 2))
    paint = -sum(0.25 * line(np.hypot(ROWS - y, COLUMNS - x)) for y, x in spots)
    paint -= 0.15 * gaussian_filter(1.0 * (np.hypot(ROWS - 8, COLUMNS) < 8), 1)
    before, after = (patch_of_skin(LEVEL, elevation, paint + exposure) for exposure in (0, 0.2))
    assert np.abs(folds_of(after, before)).max() < 0.02


def test_wire_and_a_hanging_strand_of_hair_stay_flat():
    wire = patch_of_skin(paint=-0.25 * line(ROWS), redness=-0.05 * line(ROWS))
    strand = patch_of_skin(paint=-0.25 * line(COLUMNS))
    assert np.abs(folds_of(wire, patch_of_skin())).max() < 0.02
    assert np.abs(folds_of(strand, strand, forehead=np.ones(ROWS.shape, "f4"))).max() < 0.02
    assert folds_of(strand, strand).min() < -0.5


def test_spectacles_are_known_by_their_bridge_whatever_their_colour():
    worn = np.ones(ROWS.shape, "f4")
    for bridged in (True, False):
        rim = line(ROWS) * (bridged | (COLUMNS > -15))
        skin = patch_of_skin(paint=-0.25 * rim, redness=0.05 * rim)
        assert (folds_of(skin, skin, spectacles=worn).min() > -0.02) == bridged
