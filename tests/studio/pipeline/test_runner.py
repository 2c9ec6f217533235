import shutil
from dataclasses import replace

import numpy as np
import pytest

from calibration.camera import Rig
from calibration.errors import MienError
from calibration.formats import write_rig
from studio import Cancelled, CancelToken, open_result
from studio.pipeline.stage import Stage
from studio.runtime.progress import Pace
from tests.studio.pipeline.toy import FRAMES, NoSettings, camera_at, damage, raising, sheet, states

EVERY_FRAME = list(range(FRAMES))
EVERYTHING = ["landmarks", "neutral", *EVERY_FRAME]


def test_a_second_run_computes_nothing(toy):
    toy.run()
    assert toy.ran == EVERYTHING
    events = []
    toy.run(method="surfel", rig=toy.out / "rig.toml", progress=events.append)
    assert toy.ran == []
    assert [(event.state, event.reused) for event in events] == [("done", True)] * 3


def test_a_changed_setting_reruns_only_its_stage_and_what_follows(toy):
    toy.run()
    toy.run(settings={"neutral": {"width": 100}})
    assert toy.ran == []
    toy.run(settings={"track": {"step": 3}})
    assert toy.ran == EVERY_FRAME
    result = toy.run(settings={"neutral": {"width": 80}})
    assert toy.ran == ["neutral", *EVERY_FRAME]
    assert result.stages["neutral"].status.settings == {"width": 80.0}


def test_a_new_revision_reruns_its_stage(toy):
    toy.run()
    toy.run_stages((*toy.stages[:2], replace(toy.stages[2], revision=2)))
    assert toy.ran == EVERY_FRAME


def test_other_footage_another_rig_or_another_start_reruns_everything(toy):
    toy.run()
    shutil.copy(toy.take / "askew" / "3.png", toy.take / "front" / "0.png")
    toy.run()
    assert toy.ran == EVERYTHING
    write_rig(Rig((camera_at("askew", 36), camera_at("front", 0))), toy.take / "rig.toml")
    toy.run()
    assert toy.ran == EVERYTHING
    toy.run(frames=slice(4, None))
    assert toy.ran == ["landmarks", "neutral", 4, 5]


def test_an_input_file_counts_by_its_content(toy, tmp_path):
    points = tmp_path / "points"
    points.write_text("one")
    toy.run(landmarks=points)
    points = points.rename(tmp_path / "renamed")
    toy.run(landmarks=points)
    assert toy.ran == []
    points.write_text("two")
    toy.run(landmarks=points)
    assert toy.ran == EVERYTHING


def test_moving_the_last_frame_reuses_finished_frames(toy):
    toy.run(frames=range(3))
    toy.run()
    assert toy.ran == [3, 4, 5]
    assert toy.run(frames=range(2)).frames == (0, 1)
    assert toy.ran == []


def test_a_stage_that_sums_up_frames_reruns_when_there_are_more(toy):
    def count(context):
        context.output.write("sum", {"frames": len(context.frames)})

    stages = (*toy.stages, Stage("sum", "Sum", NoSettings, count, upstream=("track",)))
    toy.run_stages(stages, range(3))
    assert toy.run_stages(stages).stages["sum"].output.read("sum")["frames"] == FRAMES


@pytest.mark.parametrize(
    ("error", "state", "message"),
    [
        (MienError("cam1 ends early."), "failed", "cam1 ends early."),
        (ZeroDivisionError("oops"), "failed", "ZeroDivisionError: oops"),
        (KeyboardInterrupt(), "stopped", "Stopped on request."),
    ],
)
def test_finished_frames_outlive_any_error_and_the_rerun_ends_the_same(toy, error, state, message):
    toy.before[4] = raising(error)
    with pytest.raises(type(error)):
        toy.run()
    result = open_result(toy.out)
    status = result.stages["track"].status
    assert (result.frames, status.state, status.message) == ((0, 1, 2, 3), state, message)
    result = toy.run()
    assert toy.ran == [4, 5]
    assert states(toy.out) == ["done"] * 3
    np.testing.assert_allclose(result.vertices(5), sheet()["vertices"] + [12, 0, 0], atol=1e-4)


def test_cancelling_keeps_the_frame_in_hand(toy):
    token = CancelToken()
    toy.before[2] = lambda _: token.cancel()
    with pytest.raises(Cancelled):
        toy.run(cancel=token)
    assert open_result(toy.out).frames == (0, 1, 2)


def test_cancelling_during_a_stage_leaves_the_next_one_not_run(toy):
    token = CancelToken()
    toy.before["landmarks"] = lambda _: token.cancel()
    with pytest.raises(Cancelled):
        toy.run(cancel=token)
    assert states(toy.out) == ["done", "not run", "not run"]


def test_damaged_records_are_recomputed(toy):
    stages = toy.run().stages
    damage(stages["track"].output.path / "frames" / "000004.npz")
    damage(stages["neutral"].output.path / "mesh.npz")
    (stages["landmarks"].output.path / "status.json").write_text("{")
    toy.run()
    assert toy.ran == ["landmarks", "neutral", 4, 5]


def test_a_stage_that_skips_frames_is_not_done(toy):
    with pytest.raises(MienError, match="ended before frame 0"):
        toy.run_stages((*toy.stages[:2], replace(toy.stages[2], run=lambda _: None)))
    assert states(toy.out)[-1] == "failed"


def test_warnings_are_kept_through_resuming_and_repeated_on_reuse(toy):
    toy.before["neutral"] = lambda context: context.warn("Dim.")
    toy.before[1] = lambda context: context.warn("Blurred.")
    toy.run(frames=range(3))
    toy.before[4] = lambda context: context.warn("Blurred.")
    toy.run()
    events = []
    result = toy.run(progress=events.append)
    assert result.warnings[-2:] == ("Dim.", "Blurred.")
    assert events[-1].warnings == result.warnings


def test_timings_add_up_over_resumed_runs(toy):
    toy.before[0] = toy.before[4] = lambda context: context.add_time("surfels", 1.5)
    toy.run(frames=range(3))
    timings = toy.run().stages["track"].status.timings
    assert timings.keys() == {"surfels", "storing"}
    assert timings["surfels"] == 3


def test_progress_of_a_resumed_run_starts_at_the_finished_frames(toy):
    toy.run(frames=range(1, 3))
    events = []
    toy.run(frames=range(1, 6), progress=events.append)
    running = [event for event in events if event.state == "running"]
    assert [(event.done, event.total) for event in running] == [(2, 5), (3, 5), (4, 5), (5, 5)]
    assert [event.seconds_left is None for event in running] == [True, True, False, False]


def test_time_left_ignores_a_slow_first_step():
    pace = Pace(iter([60.0, 62.0]).__next__)
    assert pace.seconds_left(1, 10) is None
    assert pace.seconds_left(2, 10) == 16


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"frames": range(7)}, "has frames 0:6"),
        ({"frames": range(3, 3)}, "A less than B"),
        ({"frames": range(0, 6, 2)}, "consecutive"),
        ({"method": "magic"}, "auto, mono, sceneflow, surfel"),
        ({"cameras": ["front"], "method": "surfel"}, "two or more"),
        ({"landmarks": "absent.toml"}, "absent.toml"),
        ({"settings": {"track": {"step": 99}}}, "from 0 to 10"),
    ],
)
def test_a_bad_request_is_refused_before_anything_is_written(toy, options, message):
    with pytest.raises(MienError, match=message):
        toy.run(**options)
    assert not toy.out.exists()


def test_a_take_without_a_rig_says_how_to_give_one(toy):
    (toy.take / "rig.toml").unlink()
    with pytest.raises(MienError, match="--rig"):
        toy.run()


def test_a_result_may_lie_in_the_take_but_not_among_a_cameras_images(toy):
    toy.out = toy.take / "front" / "result"
    with pytest.raises(MienError, match="among a camera's images"):
        toy.run()
    toy.out = toy.take / "result"
    toy.run()
    toy.run()
    assert toy.ran == []
