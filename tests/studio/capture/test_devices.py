"""Basler cameras are reached only through pylon's emulator, and webcams only as a stand-in."""

import time
from types import SimpleNamespace

import av
import cv2
import numpy as np
import pytest
from pypylon import pylon

import studio
from calibration import MienError
from studio import CameraSetup, record
from studio.capture.devices import basler_sync, webcam
from studio.capture.devices.opening import open_cameras
from studio.capture.recording import record_bank
from studio.capture.stream import Stream
from studio.footage import open_footage
from studio.footage.pixels import developed
from studio.simulator.actor import VirtualActor
from studio.simulator.rig import virtual_rig
from tests.takes import errors_of, write_take


def test_five_emulated_cameras_record_a_take_bit_for_bit_and_it_reconstructs(tmp_path):
    actor, times = VirtualActor(virtual_rig(5)), np.arange(5) / 15
    source = [actor.film(time) for time in times]
    played = write_take(tmp_path / "source", actor.rig, source)
    setup = CameraSetup(f"basler-emulated:{played}", fps=2)
    record(setup, 2.5, tmp_path / "take", rig=played / "rig.toml")
    with open_footage(tmp_path / "take") as footage:
        np.testing.assert_array_equal([one.images for one in footage.frames()], source)
    result = studio.reconstruct(tmp_path / "take", tmp_path / "result")
    assert errors_of(result, actor, times).max() < 0.2


def test_a_failed_buffer_is_a_gap_in_that_camera(tmp_path):
    bank = open_cameras(CameraSetup("basler-emulated:2", fps=4, size=(64, 48)))
    bank.devices[1].nodes.demand(1, "ForceFailedBufferCount")
    bank.devices[1].nodes.run("ForceFailedBuffer")
    made = record_bank(bank, 1, tmp_path)
    assert made.cameras[1].dropped == made.cameras[0].dropped + 1
    assert "cam1 has delivered damaged frames" in made.notices[0]


@pytest.mark.parametrize("codec", ["lossless", "raw"])
def test_twelve_bit_mosaics_are_stored_whole_and_developed_on_reading(tmp_path, codec):
    setup = CameraSetup("basler-emulated:1", fps=5, size=(64, 48), pixel_format="BayerRG12")
    record(setup, 0.4, tmp_path, codec=codec)
    with av.open(str(tmp_path / "cam0.nut")) as video:
        stored = next(video.decode(video=0)).to_ndarray()
    assert stored.dtype == np.uint16
    assert not (stored % 16).any()
    with open_footage(tmp_path) as footage:
        colour = footage.frame(0, colour=True).images[0]
    assert np.abs(colour.astype(int) - developed(stored, "RG", True)).max() <= 1


def test_baslers_rg_has_red_first():
    mosaic = np.tile(np.uint8([[200, 100], [100, 10]]), (4, 4))
    assert developed(mosaic, "RG", colour=True)[3, 3].tolist() == [200, 100, 10]


def test_a_pfs_file_loads_first_and_options_override_it(tmp_path):
    with Stream(open_cameras(CameraSetup("basler-emulated:1", exposure=4, gain=6))) as first:
        nodes = first.bank.devices[0]._camera.GetNodeMap()
        (tmp_path / "a.pfs").write_text(pylon.FeaturePersistence.SaveToString(nodes))
    setup = CameraSetup("basler-emulated:1", features=tmp_path / "a.pfs", gain=3, offset=(8, 4))
    with Stream(open_cameras(setup)) as second:
        (device,) = second.bank.devices
        assert [round(control.value) for control in device.controls().values()] == [4, 3]
        assert [device.nodes.get(n) for n in ("OffsetX", "TriggerMode")] == [8, "On"]


@pytest.mark.parametrize(
    ("setup", "cause"),
    [
        (CameraSetup("gopro:1"), "names no cameras"),
        (CameraSetup("virtual:0"), "from 1 to"),
        (CameraSetup("virtual:2", fps=0), "--fps must be"),
        (CameraSetup("virtual:2", names=("a", "../b")), "cannot name a camera"),
        (CameraSetup("webcam:0", sync="ptp"), "for Basler cameras"),
        (CameraSetup("basler-emulated:1", pixel_format="Mono13"), "it offers Mono8"),
    ],
)
def test_an_impossible_setup_is_explained(setup, cause):
    with pytest.raises(MienError, match=cause):
        open_cameras(setup)


class Features(dict):
    """Stands in for a camera's nodes, since the emulator has no lines or PTP."""

    def find(self, *names):
        return next((name for name in names if name in self), None)

    def get(self, *names):
        return super().get(self.find(*names))

    def offer(self, value, *names):
        return bool(self.find(*names)) and not self.update({self.find(*names): value})

    def demand(self, value, *names):
        assert self.offer(value, *names)

    def run(self, *names):
        self.offer("ran", *names)


def features(*more, **values):
    return Features(
        dict.fromkeys(["TriggerSelector", "TriggerMode", "TriggerSource", *more]) | values
    )


def test_a_leader_runs_freely_and_signals_to_its_followers():
    setup = CameraSetup("basler:1,2", fps=50, sync="leader", output_line="Line3")
    leader, follower = features("AcquisitionFrameRateAbs", "LineSelector", "LineSource"), features()
    basler_sync.set_trigger(leader, setup, leads=True)
    basler_sync.set_trigger(follower, setup, leads=False)
    assert list(leader.values()) == ["FrameStart", "Off", None, 50, "Line3", "ExposureActive"]
    assert list(follower.values()) == ["FrameStart", "On", "Line1"]


def test_ptp_is_set_up_on_both_generations():
    timer = [f"SyncFreeRunTimer{n}" for n in ("StartTimeLow", "StartTimeHigh", "TriggerRateAbs")]
    old = features("GevIEEE1588", *timer, "SyncFreeRunTimerUpdate", "SyncFreeRunTimerEnable")
    new = features("PtpEnable", "BslPeriodicSignalPeriod", PtpStatus="Master")
    for camera in (old, new):
        basler_sync.set_trigger(camera, CameraSetup("basler:1,2", fps=50, sync="ptp"), leads=False)
    old["GevIEEE1588Status"] = "Slave"
    basler_sync.await_ptp({"old": old, "new": new})
    assert (new["BslPeriodicSignalPeriod"], new["TriggerSource"]) == (20000, "PeriodicSignal1")
    assert (old["SyncFreeRunTimerTriggerRateAbs"], old["SyncFreeRunTimerEnable"]) == (50, True)


def test_cameras_that_each_become_the_ptp_master_are_named(monkeypatch):
    monkeypatch.setattr(basler_sync, "PTP_PATIENCE", 0)
    with pytest.raises(MienError, match=r"a, b each made itself the PTP master.*one switch"):
        basler_sync.await_ptp({name: features(PtpStatus="Master") for name in "ab"})


def test_webcams_are_matched_by_timestamp_and_an_absent_one_is_named(tmp_path, monkeypatch):
    def stand_in(number):
        now = SimpleNamespace(instant=0, phase=0.004 * number)

        def grab():
            now.instant = int((time.monotonic() - now.phase) * 20) + 1
            time.sleep(max(now.instant / 20 + now.phase - time.monotonic(), 0))
            return True

        def picture():
            return number < 2, np.full((24, 32, 3), (now.instant % 256, 0, 9), np.uint8)

        def get(what):
            return (now.instant / 20 + now.phase) * 1000 if what == cv2.CAP_PROP_POS_MSEC else -1

        calls = {"set": lambda *_: True, "release": lambda: None}
        return SimpleNamespace(grab=grab, read=picture, retrieve=picture, get=get, **calls)

    monkeypatch.setattr(webcam, "_open", stand_in)
    made = record(CameraSetup("webcam:0,1,2", fps=20), 0.6, tmp_path)
    assert "cam2 could not be opened" in made.notices[0]
    assert made.largest_skew == pytest.approx(0.004)
    with open_footage(tmp_path) as footage:
        pairs = [one.images for one in footage.frames(colour=True)]
    whole = [(a, b) for a, b in pairs if a is not None and b is not None]
    assert whole
    assert all((a == b).all() and a[0, 0, 0] == 9 for a, b in whole)
