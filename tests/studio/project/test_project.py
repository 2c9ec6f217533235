import json
import shutil
from concurrent.futures import ThreadPoolExecutor

import av
import numpy as np
import pytest

from calibration import MienError
from studio import CameraSetup, import_take
from studio.footage import open_footage, open_take
from studio.footage.manifest import read_info, write_info
from studio.project.project import Project
from studio.simulator.rig import virtual_rig
from studio.store.lock import locked
from tests.studio.pipeline.toy import contents, make_take


@pytest.fixture
def project(tmp_path):
    return Project.create(tmp_path / "my prøject")


def add_take(project, slate, actor=""):
    take = project.reserve_take(slate, actor)
    write_info(take.folder, take.info)
    return take


def test_takes_are_numbered_by_slate_and_get_the_rig_in_force(project):
    name = project.add_calibration(virtual_rig(2))
    for slate in ("../Scene 1", "../Scene 1", "B"):
        add_take(project, slate, "Ada")
    takes = sorted(project.takes(), key=lambda take: take.title)
    assert [take.title for take in takes] == ["../Scene 1 · 1", "../Scene 1 · 2", "B · 1"]
    assert {(t.folder.parent, t.info.calibration) for t in takes} == {
        (project.path / "takes", name)
    }
    assert (project.info.actors, project.rig().names) == (("Ada",), ("cam0", "cam1"))


def test_two_miens_lose_none_of_each_others_changes(project):
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda n: add_take(Project(project.path), "A", f"actor {n}"), range(12)))
    assert sorted(take.info.number for take in project.takes()) == list(range(1, 13))
    assert len(project.info.actors) == 12


def test_a_discarded_take_and_its_result_come_back_from_the_trash(project):
    take = add_take(project, "A")
    take.result.mkdir(parents=True)
    project.edit_take(take.folder, notes="=SUM(A1) <b>keep</b>")
    project.discard(take.folder)
    assert (project.takes(), take.result.exists()) == ([], False)
    project.restore(*project.trash())
    assert (project.takes()[0].info.notes, project.trash()) == ("=SUM(A1) <b>keep</b>", [])
    assert take.result.exists()


def test_a_take_that_is_being_written_is_not_discarded(project):
    take = add_take(project, "A")
    with locked(take.folder), pytest.raises(MienError, match="being written"):
        project.discard(take.folder)


def test_a_damaged_take_does_not_hide_the_others(project):
    (add_take(project, "A").folder / "take.json").write_text("{")
    add_take(project, "B")
    assert sorted("damaged" in take.fault for take in project.takes()) == [False, True]


def test_a_newer_project_is_refused_untouched(project):
    project.change(cameras=CameraSetup("basler:1", features=project.path / "a.pfs"))
    assert project.info.cameras.features.name == "a.pfs"
    file = project.path / "project.json"
    file.write_text(json.dumps(json.loads(file.read_text()) | {"version": 99}))
    before = contents(project.path)
    with pytest.raises(MienError, match="Update Mien"):
        Project(project.path)
    assert contents(project.path) == before


@pytest.mark.parametrize("copy", [False, True])
def test_imported_footage_keeps_its_offsets_and_rig_when_all_is_moved(tmp_path, copy):
    source = make_take(tmp_path / "old/footage")
    before = contents(source)
    import_take(source, tmp_path / "old/take", copy=copy, offsets={"front": 2})
    assert contents(source) == before
    shutil.move(tmp_path / "old", tmp_path / "new")
    take = open_take(tmp_path / "new/take")
    with take.footage as footage:
        assert [image.max() for image in footage.frame(0, colour=True).images] == [100, 150]
    assert (len(take.rig), (tmp_path / "new/take/front").exists()) == (2, copy)


def test_footage_that_has_gone_is_named(tmp_path):
    import_take(make_take(tmp_path / "footage"), tmp_path / "take")
    shutil.rmtree(tmp_path / "footage")
    with pytest.raises(MienError, match="is no longer at"):
        open_footage(tmp_path / "take")


def film(path, sound):
    with av.open(str(path), "w") as container:
        video, audio = container.add_stream("ffv1", 25), container.add_stream("pcm_s16le", 16000)
        video.width, video.height, audio.layout = 32, 24, "mono"
        for _ in range(50):
            container.mux(video.encode(av.VideoFrame(32, 24, "yuv420p")))
        samples = av.AudioFrame.from_ndarray(sound[None].astype(np.int16), "s16", "mono")
        samples.sample_rate, samples.pts = 16000, 0
        container.mux([*audio.encode(samples), *video.encode(), *audio.encode()])


@pytest.mark.parametrize("same_room", [True, False])
def test_offsets_come_from_the_sound_only_if_it_matches(tmp_path, same_room):
    room, hiss, elsewhere = np.random.default_rng(0).normal(0, 2000, (3, 50000))
    (tmp_path / "footage").mkdir()
    film(tmp_path / "footage/a.mkv", room[7 * 640 :][:32000] + hiss[:32000])
    film(tmp_path / "footage/b.mkv", (room if same_room else elsewhere)[:32000])
    notes = import_take(tmp_path / "footage", tmp_path / "take")
    assert read_info(tmp_path / "take").offsets == ({"a": 0, "b": 7} if same_room else {})
    assert ("does not match" in notes[0]) != same_room


def test_a_take_keeps_its_rig_when_offered_that_of_other_cameras(project, tmp_path):
    take = project.reserve_take("Imported")
    import_take(make_take(tmp_path / "footage"), take.folder)
    before = contents(take.folder)
    with pytest.raises(MienError, match="filmed by askew, front, and the rig has cam0, cam1"):
        project.give_rig(take.folder, project.add_calibration(virtual_rig(2)))
    assert contents(take.folder) == before
    name = project.add_calibration(virtual_rig(2).renamed(["askew", "front"]))
    project.give_rig(take.folder, name)
    assert project.take(take.folder).info.calibration == name
