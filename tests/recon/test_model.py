import numpy as np
import pytest

from calibration import MienError
from recon.landmarks import layout
from recon.mesh import topology
from recon.mesh.geometry import area_vectors
from recon.model import FaceModel
from recon.model.built_in import build_model


def test_the_template_is_dense_and_open_at_the_eyes_and_lips(model):
    assert len(model.mean) >= 8000
    assert len(topology.boundary_loops(model.triangles)) == 4
    assert topology.edges(model.triangles)[2].max() == 2


def test_a_fresh_build_has_the_topology_and_shape_of_the_cached_one(model):
    built = build_model()
    np.testing.assert_array_equal(built.triangles, model.triangles)
    np.testing.assert_allclose(built.mean, model.mean, atol=1e-3)


def test_the_shapes_are_arkits_and_left_is_the_actors(model):
    assert len(set(model.expression_names)) == 52
    blink = model.expressions[model.expression_names.index("eyeBlinkLeft")]
    assert model.mean[np.linalg.norm(blink, axis=1).argmax(), 0] > 15
    assert model.landmarks.on(model.mean)[layout.LEFT_EYE, 0].min() > 0
    assert model.mean[model.regions["left_cheek"], 0].min() > 0


def test_no_triangle_is_mirrored_in_uv_space(model):
    assert (area_vectors(np.c_[model.uv, np.zeros(len(model.uv))], model.triangles)[:, 2] > 0).all()
    assert 0 <= model.uv.min() < model.uv.max() <= 1


def test_the_jaw_moves_the_lower_lips_landmarks_alone(model):
    drop = model.landmarks.on(model.expressions[model.expression_names.index("jawOpen")])[:, 1]
    assert drop[14] < -20
    assert abs(drop[13]) < 5


def test_a_saved_model_reads_back(model, tmp_path):
    model.save(tmp_path / "model.npz")
    again = FaceModel.read(tmp_path / "model.npz")
    np.testing.assert_array_equal(again.identity, model.identity)
    assert again.expression_names == model.expression_names


def test_another_file_is_refused_as_a_model(tmp_path):
    np.savez(tmp_path / "other.npz", vertices=np.zeros((3, 3)))
    with pytest.raises(MienError, match="not a Mien face model"):
        FaceModel.read(tmp_path / "other.npz")
