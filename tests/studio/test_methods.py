"""A tracking method is one object in one registry."""

import shutil
from dataclasses import dataclass

import numpy as np
import pytest

import studio
from calibration import MienError, rigid
from recon.deform.targets import Targets
from recon.mesh.queries import scatter
from recon.methods import METHODS
from recon.settings import setting
from recon.tracking.confidence import Confidence, SkinSupport
from recon.tracking.measurement import MeasurementModel
from recon.tracking.method import TrackingMethod
from studio.footage import open_take
from studio.pipeline.reconstruction import foresee
from studio.store.schema import evidence_slot
from studio.store.stored import Stored


@dataclass(frozen=True)
class DriftSettings:
    drift: float = setting(1.0, "How far the face moves in each frame.", unit="mm", range=(0, 5))


@dataclass(frozen=True)
class DriftEvidence:
    points: np.ndarray

    def constraints(self, anchors):
        return (
            np.ones(len(anchors), bool),
            self.points,
            np.linalg.norm(anchors - self.points, axis=1),
        )

    def figures(self):
        return {}


@dataclass(frozen=True)
class Spots:
    targets: Targets


class DriftMeasurement(MeasurementModel):
    """It never looks at the pictures, and says that the face slides to its left."""

    timing_names = ("drifting", "resting")

    def __init__(self, reference, settings):
        super().__init__(reference)
        rest, self.step = reference.neutral.vertices, np.float32([settings.drift, 0, 0])
        self.anchors = scatter(rest, reference.model.triangles, 10.0)
        self.at_rest = self.spots(rest).targets, self.spots(rest)

    def spots(self, vertices):
        information = np.tile(100 * np.eye(3, dtype="f4"), (len(self.anchors), 1, 1))
        return Spots(Targets(self.anchors, self.anchors.on(vertices), information))

    def motion(self, vertices, guess, before, after, masked):
        return self.spots(vertices + self.step)

    def coarse(self, views, vertices, facing, rotation):
        return self.spots(vertices).targets

    def fine(self, views, vertices, facing, rotation):
        return self.spots(vertices)

    def support(self, skin):
        ones = np.ones(len(self.anchors))
        return SkinSupport(skin.targets, ones > 0, 0.75 * ones)

    def evidence(self, frame, cameras, world_from_rest):
        return DriftEvidence(rigid.apply(world_from_rest, frame.skin.targets.points))


class Drift(TrackingMethod):
    name, cameras, settings, evidence = "drift", (3, 4), DriftSettings, DriftEvidence

    def start(self, reference, settings):
        return DriftMeasurement(reference, settings)


@pytest.fixture
def drift(monkeypatch):
    monkeypatch.setitem(METHODS, "drift", Drift())


def test_a_method_needs_only_its_entry_in_the_registry(
    drift, mien, acted_take, acted_result, tmp_path, monkeypatch
):
    monkeypatch.setattr(
        Confidence, "__call__", lambda _, skin, *__: np.float32(skin.consistency[:3])
    )
    shutil.copytree(acted_result.path, tmp_path, dirs_exist_ok=True)
    options = "--method", "drift", "--frames", ":3", "--set", "track.drift=2"
    assert mien("reconstruct", acted_take, "--out", tmp_path, *options)[0] == 0
    result = studio.open_result(tmp_path)
    moved = (result.vertices(2) - result.vertices(0)) @ result.frame(0)["world_from_head"][:3, :3]
    np.testing.assert_allclose(np.median(moved, axis=0), [4, 0, 0], atol=0.3)
    assert (result.method, result.frame(2)["confidence"]) == ("drift", 0.75)
    assert "drifting" in result.stages["track"].status.timings
    evidence = Stored.of(result).read_frame(evidence_slot(DriftEvidence), 2)
    np.testing.assert_allclose(evidence.points.mean(0), result.vertices(2).mean(0), atol=25)
    assert studio.export(result, tmp_path / "face.glb").frames == (0, 1, 2)


def test_a_method_says_how_many_cameras_it_needs(drift, acted_take, tmp_path):
    with pytest.raises(MienError, match="drift method is for three to four cameras"):
        studio.reconstruct(acted_take, tmp_path, method="drift", cameras=["cam0", "cam1"])


def test_a_setting_that_the_method_ignores_computes_nothing_again(acted_take, acted_result):
    def key(**settings):
        take = open_take(acted_take)
        with take.footage:
            return (
                foresee(take, acted_result.path, settings={"track": settings}).output("track").path
            )

    assert key(flow_spacing=5.0, prior_weight=3.0) == acted_result.output("track").path
    assert key(surfel_spacing=5.0) != acted_result.output("track").path
