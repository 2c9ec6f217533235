"""Setting Basler cameras to expose together."""

import time
from collections.abc import Mapping

from calibration.errors import MienError
from studio.capture.devices.device import DeviceError
from studio.capture.devices.nodes import Nodes
from studio.capture.devices.setup import CameraSetup

PTP_PATIENCE = 60.0  # seconds for the cameras to agree on a master clock

_PTP_CLOSE_ENOUGH = 100_000  # nanoseconds from the master


def set_trigger(nodes: Nodes, setup: CameraSetup, leads: bool) -> None:
    """Call this after opening the camera and loading its features, which both reset triggers."""
    for selector in ("AcquisitionStart", "FrameBurstStart"):
        if nodes.offer(selector, "TriggerSelector"):
            nodes.offer("Off", "TriggerMode")
    nodes.demand("FrameStart", "TriggerSelector")
    nodes.offer(leads, "AcquisitionFrameRateEnable")
    nodes.offer(False, "SyncFreeRunTimerEnable")
    if leads:
        nodes.demand("Off", "TriggerMode")
        nodes.demand(float(setup.fps), "AcquisitionFrameRate", "AcquisitionFrameRateAbs")
        nodes.demand(setup.output_line, "LineSelector")
        nodes.offer("Output", "LineMode")
        nodes.demand("ExposureActive", "LineSource")
    elif setup.sync == "ptp":
        _set_ptp(nodes, setup.fps)
    else:
        by_software = setup.sync in (None, "software")
        nodes.demand("On", "TriggerMode")
        nodes.demand("Software" if by_software else setup.trigger_line, "TriggerSource")


def await_ptp(cameras: Mapping[str, Nodes]) -> None:
    """Wait until all follow one clock, then start the timers of those that have them."""
    deadline = time.monotonic() + PTP_PATIENCE
    while True:
        states = {name: _ptp_state(nodes) for name, nodes in cameras.items()}
        masters = [name for name, state in states.items() if state == "Master"]
        if len(masters) <= 1 and set(states.values()) <= {"Master", "Slave"}:
            break
        if time.monotonic() >= deadline:
            raise MienError(_explain(states, masters))
        time.sleep(0.5)
    for nodes in cameras.values():
        if nodes.find("SyncFreeRunTimerUpdate") is not None:
            nodes.run("SyncFreeRunTimerUpdate")
            nodes.demand(True, "SyncFreeRunTimerEnable")


def _set_ptp(nodes: Nodes, rate: float) -> None:
    if not nodes.offer(True, "PtpEnable", "GevIEEE1588"):
        raise DeviceError("it has no PTP; choose another --sync")
    if nodes.offer(1e6 / rate, "BslPeriodicSignalPeriod"):
        nodes.offer(0.0, "BslPeriodicSignalDelay")
        nodes.demand("On", "TriggerMode")
        nodes.demand("PeriodicSignal1", "TriggerSource")
    else:
        nodes.demand("Off", "TriggerMode")
        nodes.demand(0, "SyncFreeRunTimerStartTimeLow")
        nodes.demand(0, "SyncFreeRunTimerStartTimeHigh")
        nodes.demand(float(rate), "SyncFreeRunTimerTriggerRateAbs")


def _ptp_state(nodes: Nodes) -> str:
    nodes.run("PtpDataSetLatch", "GevIEEE1588DataSetLatch")
    state = nodes.get("PtpStatus", "GevIEEE1588StatusLatched", "GevIEEE1588Status")
    offset = nodes.get("PtpOffsetFromMaster", "GevIEEE1588OffsetFromMaster") or 0
    return "settling" if state == "Slave" and abs(offset) > _PTP_CLOSE_ENOUGH else str(state)


def _explain(states: Mapping[str, str], masters: list[str]) -> str:
    if len(masters) > 1:
        return (
            f"{', '.join(masters)} each made itself the PTP master, so they cannot hear each "
            "other. Connect them to one switch, not to separate ports of this computer."
        )
    listed = ", ".join(f"{name} is {state}" for name, state in states.items())
    return f"The cameras' PTP clocks did not settle: {listed}. Check that the switch passes PTP."
