import io
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from rich.console import Console

import ui
from calibration.errors import MienError
from studio import Progress, open_result
from tests.studio.pipeline.toy import Toy, raising
from ui.cli.display import Display, duration

HELP_THEN_REPORT = """
import os, sys
from ui.cli import main
try:
    main(["reconstruct", "--help"])
finally:
    print("numpy" in sys.modules, os.environ["OPENBLAS_NUM_THREADS"])
"""


def test_help_loads_no_numpy_and_blas_is_held_to_one_thread():
    environment = {k: v for k, v in os.environ.items() if k != "OPENBLAS_NUM_THREADS"}
    command, root = [sys.executable, "-c", HELP_THEN_REPORT], Path(ui.__file__).parents[1]
    out = subprocess.check_output(command, cwd=root, env=environment, text=True)
    assert "--frames A:B" in out
    assert out.splitlines()[-1] == "False 1"


def test_version_names_the_product(mien):
    status, out, _ = mien("--version")
    assert (status, out.split()[0]) == (0, "mien")


def test_a_take_goes_to_an_npz_with_progress_on_stderr(mien, tmp_path, monkeypatch):
    toy = Toy.install(tmp_path, monkeypatch, textured=True)
    (tmp_path / "s.toml").write_text("[neutral]\nwidth = 50")
    toy.lost = (2,)
    status, out, err = mien(
        *("reconstruct", toy.take, "--out", toy.out, "--frames", ":3", "--cameras", "front, askew"),
        *("--settings", tmp_path / "s.toml", "--set", "track.step=1"),
    )
    assert status == 0
    assert "3 frames of 16 vertices, 1 lost" in out
    assert "Track: 0 of 3 frames\n" in err
    assert "\x1b" not in err
    status, out, err = mien("export", toy.out, "--out", tmp_path / "face.npz")
    assert (status, out) == (0, f"Wrote 3 frames to {tmp_path / 'face.npz'}.\n")
    assert "Warning: Tracking was lost" in err
    with np.load(tmp_path / "face.npz") as arrays:
        assert arrays["vertices"][-1, :, 0].max() == 25 + 3


def test_a_warning_is_shown_once_as_written_also_when_its_stage_is_reused(mien, toy):
    toy.before["neutral"] = lambda context: context.warn("[/red] :smile: is dim.")
    for _ in range(2):
        _, _, err = mien("reconstruct", toy.take, "--out", toy.out)
        assert err.count("Warning: [/red] :smile: is dim.\n") == 1
    assert "Track: up to date" in err


def test_ctrl_c_says_what_is_kept_and_how_to_resume(mien, toy):
    toy.before[2] = raising(KeyboardInterrupt())
    status, _, err = mien("reconstruct", toy.take, "--out", toy.out)
    assert status == 130
    assert f"(2 of 6) are kept in {toy.out}. Run the same command to resume." in err
    assert open_result(toy.out).frames == (0, 1)


@pytest.mark.parametrize(
    ("error", "message"),
    [
        (MienError("[b]cam1.mp4 ends early."), "Error: [b]cam1.mp4 ends early. Finished frames"),
        (OSError(5, "Input/output error", "cam1.mp4"), "Error: cam1.mp4: Input/output error."),
    ],
)
def test_a_fault_part_way_is_one_line_that_counts_the_frames_kept(mien, toy, error, message):
    toy.before[2] = raising(error)
    status, out, err = mien("reconstruct", toy.take, "--out", toy.out)
    assert (status, out) == (1, "")
    assert err.splitlines()[-1].startswith(message)
    assert "(2 of 6)" in err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--frames", "5"], "takes A:B"),
        (["--frames", "-1:"], "takes A:B"),
        (["--set", "track.stp=1"], "Did you mean track.step?"),
        (["--settings", "absent.toml"], "absent.toml"),
        (["--cameras", "front,back"], "back"),
    ],
)
def test_a_mistake_is_one_line_on_stderr(mien, toy, flags, message):
    status, out, err = mien("reconstruct", toy.take, "--out", toy.out, *flags)
    assert (status, out, len(err.splitlines())) == (1, "", 1)
    assert message in err


def test_a_terminal_gets_a_bar_with_the_time_left(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    screen = io.StringIO()
    with Display(Console(file=screen, force_terminal=True, width=100)) as display:
        display(Progress("track", "[Track]", done=3, total=9, counts_frames=True, seconds_left=75))
    assert "[Track]" in screen.getvalue()
    assert "3 of 9 frames, 1 min 15 s left" in screen.getvalue()


def test_durations_read_naturally():
    assert [duration(s) for s in (0.42, 31, 59.7, 7300)] == [
        "0.4 s",
        "31 s",
        "1 min 0 s",
        "2 h 1 min",
    ]
