"""What a release stored must open in every later one. The fixtures are never regenerated."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import studio
from studio.pipeline.corrections import read_corrections
from studio.project.choices import corrections_file, read_choices
from studio.project.project import Project
from tests.studio.pipeline.toy import sheet

FIXTURES = Path(__file__).parents[1] / "fixtures"


@pytest.fixture
def project(tmp_path):
    """Of format 1, in another place than it was made in. Its face is a sliding sheet."""
    return Project(shutil.copytree(FIXTURES / "format-1", tmp_path / "moved"))


def test_a_project_of_format_1_opens_whole(project):
    (take,) = project.takes()
    assert (take.info.slate, take.info.actor, take.info.notes) == ("Sheet", "Actor", "Format 1")
    assert project.rig().names == ("askew", "front")
    assert read_choices(take).settings == {"track": {"stiffness": 50}}
    corrections = read_corrections(corrections_file(take), project.rig().sizes, ["chin"])
    assert (corrections.mask[0].frames, corrections.point[0].pixel) == ((1, 2), (3, 4))


def test_a_result_of_format_1_finds_its_footage_and_exports(project, tmp_path):
    result = studio.open_result(project.takes()[0].result)
    assert {stage.status.state for stage in result.stages.values()} == {"done"}
    with result.open_take().footage as footage:
        assert footage.frame_count == 2
    with np.load(studio.export(result, tmp_path / "face.npz").path) as arrays:
        np.testing.assert_allclose(arrays["vertices"][1, :, 2], 0.1, atol=1e-3)
        assert arrays["weights"].tolist() == [[0, 0.25], [0.5, 0.25]]
    np.testing.assert_array_equal(result.vertices(1), sheet()["vertices"] + [4, 0, 0])
