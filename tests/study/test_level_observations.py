"""The column `fidelity` of observations."""

import pytest

from limen import Study, StudyError
from tests.support.studies import linear


def read(tmp_path, text, **levels):
    (tmp_path / "runs.csv").write_text(text)
    study = Study(
        **linear(None, {"cells": 8}, fidelities=levels, observations=tmp_path / "runs.csv")
    )
    assert Study(**dict(study.with_inline_observations())).observed_runs() == study.observed_runs()
    return [(p.get("fidelity"), p["cells"], result) for p, result in study.observed_runs()]


def test_a_row_has_the_constants_of_its_level(tmp_path):
    text = "x1,x2,g,Fidelity\n0,0,3,\n1,0,2,full\n2,0,1.5,Coarse\n3,0,,coarse\n"
    assert read(tmp_path, text, coarse={"inputs": {"cells": 2}}) == [
        (None, 8, {"g": 3}),
        (None, 8, {"g": 2}),
        ("coarse", 2, {"g": 1.5}),
        ("coarse", 2, None),
    ]
    with pytest.raises(StudyError, match="line 2: cells is 8, but the level coarse holds it at 2"):
        read(tmp_path, "x1,x2,cells,g,fidelity\n0,0,8,3,coarse", coarse={"inputs": {"cells": 2}})


def test_a_study_without_levels_takes_no_cheap_run_for_a_full_one(tmp_path):
    with pytest.raises(StudyError, match="line 3: fidelity: 'coarse' is not known"):
        read(tmp_path, "x1,x2,g,fidelity\n0,0,3,full\n1,0,2.5,coarse\n")
    assert read(tmp_path, "x1,x2,g,fidelity\n0,0,3,high\n") == [(None, 8, {"g": 3})]


def test_a_seeded_row_may_have_no_value():
    rows = [{"x1": 0, "x2": 0, "run_seed": 5}]
    assert Study(**linear(observations=rows)).observed_runs() == [(rows[0], None)]
