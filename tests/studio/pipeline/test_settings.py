from pathlib import Path

import pytest

from calibration.errors import MienError
from studio.pipeline.settings import declared, gather_settings, resolve_settings
from studio.pipeline.settings_page import COMMAND, settings_page
from tests.studio.pipeline.toy import SlideSettings, Toy

STAGES = Toy(Path(), Path()).stages


def test_assignments_override_the_file_which_overrides_the_defaults(tmp_path):
    file = tmp_path / "settings.toml"
    file.write_bytes("\ufeff[track]\r\nstep = 5\r\nloss = 'square'\r\n".encode())
    overrides = gather_settings(STAGES, file, ["track.step = 7", "track.smooth=False"])
    chosen = resolve_settings(STAGES, overrides)
    assert chosen["track"] == SlideSettings(step=7, smooth=False, loss="square")
    assert chosen["neutral"].width == 100


@pytest.mark.parametrize(
    ("assignment", "message"),
    [
        ("track.stpe=1", "Did you mean track.step"),
        ("trak.step=1", "Did you mean track.step"),
        ("width=1", "Did you mean neutral.width"),
        ("x.y=1", "Choose from neutral.width, track.step"),
        ("track.step", "stage.name=value"),
        ("track.step=1.5", r"a whole number from 0 to 10 \(mm\), not '1.5'"),
        ("neutral.width=nan", "a number from 1 to 500"),
        ("track.smooth=maybe", "true or false"),
        ("track.loss=cubic", "one of huber, square"),
    ],
)
def test_a_bad_assignment_says_what_would_do(assignment, message):
    with pytest.raises(MienError, match=message):
        gather_settings(STAGES, None, [assignment])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[track\n", "not valid TOML.*line 1"),
        ("step = 1", "table of its stage"),
        ("[tracks]\nstep = 1", "Did you mean track"),
        ("[track]\nstep = true", "a whole number"),
        ("[track]\nsmooth = 1", "true or false"),
        ("[neutral]\nwidth = [1]", "a number"),
    ],
)
def test_a_bad_file_is_named_with_its_fault(tmp_path, text, message):
    (tmp_path / "mine.toml").write_text(text)
    with pytest.raises(MienError, match=rf"mine\.toml.*{message}"):
        gather_settings(STAGES, tmp_path / "mine.toml")


def test_the_page_lists_each_setting_with_its_limits():
    row = "| `width` | `100.0` | mm | a number from 1 to 500 | Width of the sheet. |"
    assert row in settings_page(STAGES).splitlines()


def test_the_real_defaults_are_allowed_by_their_own_declarations():
    from studio.pipeline.stages import all_stages

    for stage in all_stages():
        for one in declared(stage).values():
            assert one.checked(one.default) == one.default


def test_the_settings_page_is_current():
    from studio.pipeline.stages import all_stages

    page = Path(__file__).parents[3] / "docs" / "settings.md"
    assert page.read_text(encoding="utf-8") == settings_page(all_stages()), f"Run {COMMAND}"
