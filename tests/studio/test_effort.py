"""Drafts, large rigs, and compiling ahead."""

import json
import shutil

import numpy as np
import pytest

import studio
from calibration import MienError
from recon import signatures
from recon.methods.surfel.evidence import SurfelEvidence
from studio.runtime.compiling import compile_kernels
from studio.store.schema import evidence_slot
from studio.store.stored import Stored
from tests.takes import TIMES, errors_of


def evidence(result, frame):
    return Stored.of(result).read_frame(evidence_slot(SurfelEvidence), frame)


def test_a_draft_measures_less_skin_shares_the_first_stages_and_still_exports_a_head(
    mien, acted_take, acted_result, performance, tmp_path
):
    out = shutil.copytree(acted_result.path, tmp_path / "result")
    status, _, said = mien("reconstruct", acted_take, "--out", out, "--quality", "draft")
    assert (status, "Neutral face: up to date" in said) == (0, True)
    draft = studio.open_result(out)
    assert not {"teeth", "texture"} & set(draft.stages)
    rough, full = (len(evidence(one, 5).surfel.points) for one in (draft, acted_result))
    assert rough < full / 3
    assert errors_of(draft, performance, TIMES).mean(1).max() < 0.4
    assert studio.export(draft, tmp_path / "a.npz", whole_head=True).frames == draft.frames


def test_an_unknown_quality_is_refused(acted_take, tmp_path):
    with pytest.raises(MienError, match="one of draft, standard"):
        studio.reconstruct(acted_take, tmp_path / "out", quality="best")


def test_cameras_beyond_the_most_are_left_out_of_tracking(
    acted_take, acted_result, performance, tmp_path
):
    out = shutil.copytree(acted_result.path, tmp_path / "result")
    settings = {"track": {"most_cameras": 2, "quality": "draft"}}
    result = studio.reconstruct(acted_take, out, frames=range(4), settings=settings)
    assert np.isfinite(evidence(result, 3).cage.residuals).any(1).sum() == 2
    assert errors_of(result, performance, TIMES[:4]).max() < 0.6


def test_kernels_that_are_not_in_the_cache_are_compiled_apart_and_that_is_said(
    tmp_path, monkeypatch
):
    source = "from recon.kernels import kernel\n\n@kernel\ndef twice(x):\n    return 2 * x\n"
    (tmp_path / "new_kernels.py").write_text(source)
    entry = {"module": "new_kernels", "name": "twice", "users": ["mono"], "signatures": [["int64"]]}
    (tmp_path / "list.json").write_text(json.dumps([entry]))
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(signatures, "LIST", tmp_path / "list.json")
    said = []
    compile_kernels({"surfel"}, said.append)
    assert said == []
    compile_kernels({"mono"}, said.append)
    assert ("Compiling" in said[0].title, said[-1].state, said[-1].done) == (True, "done", 1)
    assert signatures.listed_kernels()[0].is_compiled
    compile_kernels(None, said.clear)  # which would fail if it were called with a report
