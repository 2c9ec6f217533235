"""Two cameras, on the virtual actor."""

import cv2
import numpy as np
import pytest

import studio
from calibration import MienError, rigid, write_rig
from studio.simulator import script
from studio.simulator.actor import VirtualActor
from studio.simulator.rig import virtual_rig
from studio.simulator.truth import errors
from tests.takes import TIMES

pytestmark = pytest.mark.usefixtures("tracking_only")


def test_side_by_side_footage_from_a_rig_on_the_head_is_tracked_as_the_light_moves(
    mien, tmp_path, monkeypatch
):
    monkeypatch.setattr(script, "pose_at", lambda _: rigid.compose(np.eye(3), np.zeros(3)))
    rig, times = virtual_rig(2).renamed(["left", "right"]), TIMES[:7]
    (tmp_path / "footage" / "pair").mkdir(parents=True)
    for index, seconds in enumerate(times):
        actor = VirtualActor(
            rig,
            lights=np.array(
                [[np.sin(seconds * 2 - 0.5), 0.4, 0.8], [0.5, 0.2, 0.8], [0, -0.4, 0.9]]
            ),
        )
        cv2.imwrite(
            str(tmp_path / "footage" / "pair" / f"{index}.png"), np.hstack(actor.film(seconds))
        )
    write_rig(rig, tmp_path / "rig.toml")
    status, *_ = mien(
        "import",
        tmp_path / "footage",
        "--side-by-side",
        "--rig",
        tmp_path / "rig.toml",
        "--out",
        tmp_path / "take",
    )
    assert status == 0
    result = studio.reconstruct(tmp_path / "take", tmp_path / "result", method="sceneflow")
    surface, tracking = np.median(
        errors(rig, map(result.vertices, result.frames), map(actor.face, times)), axis=2
    )
    assert surface.max() < 0.25
    assert tracking.max() < 0.35
    assert not any(result.frame(frame)["lost"] for frame in result.frames)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "sceneflow"}, "is for two cameras"),
        ({"method": "mono"}, "is for one camera"),
        ({"detail": "pores"}, "Choose from none, shading, wrinkles"),
        ({"prior": "prior.npz"}, "only used with one camera"),
    ],
)
def test_a_method_that_does_not_suit_the_take_is_refused(acted_take, tmp_path, options, message):
    with pytest.raises(MienError, match=message):
        studio.reconstruct(acted_take, tmp_path / "result", **options)
    assert not (tmp_path / "result").exists()


def test_several_cameras_are_not_side_by_side(acted_take, tmp_path):
    with pytest.raises(MienError, match="side-by-side footage is one video"):
        studio.import_take(acted_take, tmp_path / "take", side_by_side=True)
