import subprocess
import sys

import numpy as np

from studio.capture import disk
from studio.capture.devices import basler, webcam
from studio.demo import run_demo
from studio.project.project import Project


def test_record_sums_up_the_take(mien, tmp_path):
    options = ("--cameras", "virtual:2", "--size", "96x64", "--names", "left,right", "--fps", 10)
    status, out, _ = mien("record", *options, "--seconds", 0.5, "--out", tmp_path)
    assert status == 0
    assert "5 frames at 10 a second from left, right. Dropped: none." in out


def test_without_pypylon_the_command_says_what_to_install(tmp_path):
    script = (
        "import sys; sys.modules['pypylon'] = None; import studio; from ui.cli import main; main()"
    )
    options = ["--cameras", "basler-emulated:1", "--seconds", "1", "--out", tmp_path]
    done = subprocess.run(
        [sys.executable, "-c", script, "record", *options],
        capture_output=True,
        text=True,
        check=False,
    )
    assert (done.returncode, done.stderr[:34]) == (1, "Error: Basler cameras need pypylon")


def test_doctor_reports_each_subject_and_the_fix_for_a_problem(mien, tmp_path, monkeypatch):
    monkeypatch.setattr(basler, "list_cameras", lambda: {"40001": "acA640"})
    monkeypatch.setattr(webcam, "list_webcams", lambda: [0, 2])
    monkeypatch.setattr(disk, "free_bytes", lambda _: 10**8)
    status, out, _ = mien("doctor", tmp_path)
    assert status == 0
    for text in ("ok  Model data", "FIX Disk", "Free some space", "40001", "webcam:0,2", "OpenGL"):
        assert text in out


def test_the_demo_calibrates_records_and_measures_itself(tmp_path):
    demo = run_demo(tmp_path, cameras=3, seconds=0.2)
    assert demo.report.grade == "good"
    assert np.median(demo.surface) < 0.15
    assert demo.tracking.shape[0] == 6
    assert demo.preview.stat().st_size > 10000
    assert Project(tmp_path).takes()[0].result.is_dir()
