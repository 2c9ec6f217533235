"""Gates on footage that the product had no part in making. Lower them as the methods improve."""

import pytest

import studio
from benchmarks.cases import Case, exported, score_case

MOUTH, EYES = "tracking_mouth_worst_frame", "tracking_eyes_worst_frame"
# Each stretch's take and frames, and the most that the scorers may find, in millimetres.
GATES = {
    "speech": (
        "speech",
        range(45),
        {"surface_p95": 0.95, "tracking_p95": 1.36, MOUTH: 3.0, EYES: 0.45},
    ),
    "hard": (
        "hard",
        range(55, 90),
        {"surface_p95": 0.65, "tracking_p95": 1.1, MOUTH: 1.7, EYES: 0.95},
    ),
    "shout": (
        "real/people/shout-3cam",
        range(42),
        {"mouth": 7.7, "mouth_worst": 14.7, "eyes": 3.3, "eyes_worst": 3.8},
    ),
    "clip": (
        "real/people/clips/grimace.mp4",
        range(90, 122),
        {"mouth": 6.7, "mouth_worst": 11.5, "eyes": 5.7, "eyes_worst": 6.9},
    ),
}


@pytest.mark.usefixtures("shared")
@pytest.mark.parametrize("name", GATES)
def test_mouth_eyes_and_outliers_stay_within_their_gates(name, tmp_path):
    take, frames, gates = GATES[name]
    case = Case(name, take)
    result = studio.reconstruct(case.footage, tmp_path / "result", frames=frames)
    figures = score_case(case, result, exported(result, tmp_path / "result.npz"), None)
    assert {key: figures[key] for key, most in gates.items() if not figures[key] <= most} == {}
