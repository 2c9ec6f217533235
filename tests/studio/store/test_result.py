import json
import shutil
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

import studio
from calibration.errors import MienError
from studio import open_result
from tests.studio.pipeline.toy import FRAMES, contents, raising, sheet, states

KILLED_AT_FRAME_3 = """
import os, sys
from pathlib import Path
from tests.studio.pipeline.toy import Toy
toy = Toy(Path(sys.argv[1]), Path(sys.argv[2]), before={3: lambda _: os._exit(9)})
toy.run_stages(toy.stages)
"""


def edit_manifest(folder, change):
    fields = json.loads((folder / "result.json").read_text())
    change(fields)
    (folder / "result.json").write_text(json.dumps(fields))


def test_a_result_gives_the_mesh_the_rig_and_the_takes_frame_numbers(toy):
    toy.run(frames=range(2, 5))
    result = open_result(str(toy.out))
    assert result.frames == (2, 3, 4)
    assert result.rig.names == ("askew", "front")
    np.testing.assert_array_equal(result.quads, sheet()["quads"])
    np.testing.assert_allclose(result.vertices(3), sheet()["vertices"] + [4, 0, 0])
    assert result.stages["landmarks"].output.read("points")["pixels"].shape == (3, 2)
    with pytest.raises(MienError, match="has no frame 0"):
        result.vertices(0)


def test_a_reader_sees_frames_arrive_while_a_second_writer_is_refused(toy):
    seen = []

    def look(_context):
        seen.extend([open_result(toy.out).frames, states(toy.out)])
        with pytest.raises(MienError, match="Another run is writing"):
            studio.reconstruct(toy.take, toy.out, frames=range(1, 2))

    toy.before[2] = look
    assert len(toy.run().frames) == FRAMES
    assert seen == [(0, 1), ["done", "done", "running"]]


def test_a_killed_run_reads_as_stopped_and_resumes(toy):
    command = [sys.executable, "-c", KILLED_AT_FRAME_3, toy.take, toy.out]
    assert (
        subprocess.run(command, cwd=Path(studio.__file__).parents[1], check=False).returncode == 9
    )
    assert states(toy.out) == ["done", "done", "stopped"]
    torn = open_result(toy.out).stages["track"].output.path / "frames" / ".torn.partial"
    torn.touch()
    toy.run()
    assert toy.ran == [3, 4, 5]
    assert not torn.exists()


def test_frames_of_other_settings_are_out_of_date_and_not_offered(toy):
    toy.run()
    toy.before["neutral"] = raising(MienError("No face."))
    with pytest.raises(MienError):
        toy.run(settings={"neutral": {"width": 90}})
    assert states(toy.out) == ["done", "failed", "out of date"]
    assert open_result(toy.out).frames == ()


def test_a_result_moved_with_its_take_finds_it_and_reruns_nothing(toy, tmp_path):
    toy.run()
    (tmp_path / "shoot é").mkdir()
    toy.take = toy.take.rename(tmp_path / "shoot é" / "take")
    toy.out = toy.out.rename(tmp_path / "shoot é" / "result")
    with closing(open_result(toy.out).open_take().footage) as footage:
        assert footage.path == toy.take
    toy.run()
    assert toy.ran == []


def test_a_result_moved_alone_finds_its_take_and_needs_no_rig_there(toy, tmp_path):
    toy.run()
    (toy.take / "rig.toml").unlink()
    (tmp_path / "archive").mkdir()
    take = open_result(toy.out.rename(tmp_path / "archive" / "result")).open_take()
    with closing(take.footage):
        assert (take.footage.path, take.rig.names) == (toy.take, ("askew", "front"))


def test_a_take_that_has_changed_or_gone_is_reported(toy):
    result = toy.run()
    shutil.copy(toy.take / "askew" / "3.png", toy.take / "front" / "0.png")
    with pytest.raises(MienError, match="is not what"):
        result.open_take()
    shutil.rmtree(toy.take)
    with pytest.raises(MienError, match="Put the take back"):
        result.open_take()


def test_a_newer_format_is_refused_untouched(toy):
    toy.run()
    edit_manifest(toy.out, lambda fields: fields.update(version=99))
    before = contents(toy.out)
    for attempt in (toy.run, lambda: open_result(toy.out)):
        with pytest.raises(MienError, match="Update Mien"):
            attempt()
    assert contents(toy.out) == before


@pytest.mark.parametrize("name", ["thesis.txt", "result.json"])
def test_a_folder_of_other_files_is_never_taken_over(toy, name):
    toy.out.mkdir()
    (toy.out / name).write_text("{}")
    with pytest.raises(MienError, match="new or empty folder"):
        toy.run()
    with pytest.raises(MienError, match="not a Mien result"):
        open_result(toy.out)
    assert contents(toy.out) == {toy.out / name: b"{}"}


def test_a_folder_with_only_a_file_browsers_litter_counts_as_empty(toy):
    toy.out.mkdir()
    (toy.out / ".DS_Store").touch()
    assert len(toy.run().frames) == FRAMES


def test_a_damaged_manifest_is_restored_without_recomputing(toy):
    toy.run()
    (toy.out / "result.json").write_text('{"format": "mi')
    with pytest.raises(MienError, match="damaged"):
        open_result(toy.out)
    assert len(toy.run().frames) == FRAMES
    assert toy.ran == []


def test_a_manifest_cannot_point_outside_its_folder(toy):
    toy.run()
    edit_manifest(toy.out, lambda fields: fields["stages"][0].update(key="../../.."))
    with pytest.raises(MienError, match="damaged"):
        open_result(toy.out)


def test_only_the_two_most_recent_alternatives_are_kept(toy):
    for step in (1, 2, 3, 4):
        toy.run(settings={"track": {"step": step}})
    assert len(list((toy.out / "stages" / "track").iterdir())) == 3
    toy.run(settings={"track": {"step": 3}})
    assert toy.ran == []


def test_failed_attempts_do_not_push_out_finished_work(toy):
    toy.run()
    for step in (3, 4, 5):
        toy.before[0] = raising(MienError("No."))
        with pytest.raises(MienError):
            toy.run(settings={"track": {"step": step}})
    toy.run(settings={"track": {"step": 6}})
    toy.run()
    assert toy.ran == []
