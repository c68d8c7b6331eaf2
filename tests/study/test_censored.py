"""Censored data as they are typed and saved, and the warning where they only look so."""

import pytest
from scipy import stats

from limen import Planner, Study
from limen.review.slips import likely_slips
from limen.review.summaries import summarise
from limen.store.commands import as_written
from limen.study import Law
from tests.support.documents import problem_of, schema_validator, study_of
from tests.support.planning import codes, solved

LIVES = [900, 1250, 1500]
MARKED = {"column": "status", "values": ["runout"]}
TABLE = "cycles,status\n900,failed\n1250,failed\n2000,runout\n1500,failed\n"


@pytest.fixture
def study_with(tmp_path):
    def make(data, **fields):
        if isinstance(data, str):
            (tmp_path / "tests.csv").write_text(data)
            data = str(tmp_path / "tests.csv")
        return study_of(inputs={"life": {"distribution": "lognormal", "data": data, **fields}})

    return make


@pytest.mark.parametrize(
    ("data", "fields"),
    [
        ([900, "1250", " >= 2e3", 1500], {}),
        ("900\n1250\n> 2000\n1500\n", {}),
        ("900, 1250, 2000+, 1500", {}),
        ("id;cycles\n1;900,0\n2;1250\n3;≥2000,0\n4;1500\n", {}),
        (TABLE, {"censored": MARKED}),
        (TABLE.replace("runout", "Run-Out"), {"censored": MARKED, "column": "cycles"}),
        (TABLE.replace("2000", ">2000"), {}),
        ("900 1\n1250 1\n2000 0\n1500 1\n", {"censored": {"column": 2, "values": 0}}),
        ("n,ro\n900,\n1250,\n2000,TRUE\n1500,\n", {"censored": {"column": "ro", "values": [True]}}),
    ],
)
def test_a_run_out_is_written_into_the_study(study_with, data, fields):
    study = study_with(data, **fields)
    assert study.inputs["life"].data == [900, 1250, ">2000", 1500]
    assert Study.received(study.model_dump_json(), "json") == study
    assert likely_slips(study, None) == []


@pytest.mark.parametrize(
    ("data", "fields"),
    [
        ("<0.2\n0.4\n0.7\n1.3\n", {}),
        ("flag,x\nND,0.2\n,0.4\n,0.7\n,1.3\n", {"censored": {"column": "flag", "values": ["nd"]}}),
        (
            "x,c\n0.2,1\n0.4,0\n0.7,0\n1.3,0\n",
            {"censored": {"column": "c", "values": [1], "side": "Below"}},
        ),
    ],
)
def test_a_value_too_small_to_see(study_with, data, fields):
    assert study_with(data, **fields).inputs["life"].data == ["<0.2", 0.4, 0.7, 1.3]


@pytest.mark.parametrize(
    ("data", "fields", "problem"),
    [
        (TABLE, {"censored": {"column": "state", "values": ["x"]}}, "did you mean status?"),
        (TABLE, {"censored": MARKED | {"values": ["ro"]}}, "never holds ro, but failed, runout"),
        (TABLE, {"censored": {"column": "status"}}, "life.censored.values: is required"),
        (TABLE.replace("2000", ""), {"censored": MARKED}, "line 4: a censored result needs"),
        ("id,cycles\nA,900\nB,1250\nC,1500\nD,runout\n", {}, "line 5: 'runout' is not a number"),
        (TABLE.replace("900", "ca. 900"), {"column": "cycles"}, "line 2: 'ca. 900' is not a"),
        (LIVES, {"censored": MARKED}, 'write a censored result as ">2000"'),
        ([*LIVES, ">2000"], {"censored": "none"}, "some of the data are limits"),
        ([*LIVES, ">long"], {}, "life.data.3: must be a valid number"),
        ([900, 1250, ">2000", ">2000"], {}, "at least 3 values, which are not all the same, bes"),
        ([*LIVES, "<0"], {}, "lies above 0"),
    ],
)
def test_doubtful_censoring_is_refused(study_with, data, fields, problem):
    assert problem in problem_of(study_with, data, **fields)


@pytest.mark.parametrize(
    ("data", "signs"),
    [
        (TABLE, ["add censored: {column: status, values: [runout]}"]),
        (TABLE + "2000,runout\n" * 8, ["column status", "9 of its 12 values equal the largest"]),
        ("cycles,event\n900,1\n1250,1\n2100,0\n1500,1\n", ["column: event, values: [0]"]),
        ("cycles,Run-out\n900,\n1250,\n2100,x\n1500,\n", ["column: Run-out, values: [x]"]),
        ([*LIVES, 2000, 2000, 2000], ['write each of them as ">2000"']),
        ([9124, 12550, 15031, 2e6, 2e6], ['">2000000"']),
        ([0.2, 0.2, 0.2, 0.4, 0.7], ["equal the smallest, 0.2", '"<0.2"']),
    ],
)
def test_what_looks_censored_draws_a_warning_that_travels_with_the_study(study_with, data, signs):
    fields = {"column": "cycles"} if isinstance(data, str) else {}
    study = study_with(data, **fields)
    [slip] = likely_slips(study, None)
    [warning] = Planner(Study.received(study.model_dump_json(), "json")).warnings
    assert warning.code == "censored-data"
    assert all(sign in slip and sign in warning.message for sign in signs)
    assert likely_slips(study_with(data, censored="none", **fields), None) == []
    # Release 0.2.0 noted nothing, and the same file must find the study that it stored.
    assert "censored" not in as_written(study)


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_study_of_a_life_with_run_outs_finds_both_probabilities(study_with):
    study = study_with([*LIVES, 1800, 1950, *[">2000"] * 9]).model_copy(update={"seed": 0})
    planner = solved(study, lambda point: {"g": point["life"] - 600})
    assert planner.estimate.probability == pytest.approx(2.9e-3, rel=0.05)
    # By quadrature over the posterior, as in the tests of the fit.
    assert planner.estimate.with_parameter_uncertainty.probability == pytest.approx(0.026, rel=0.1)
    assert codes(planner) == {"few-data"}


def test_rounded_data_seldom_look_censored():
    samples = stats.norm(35, 4).rvs((40, 20), random_state=0).round().tolist()
    laws = [Law.model_construct(distribution="normal", data=data) for data in samples]
    assert sum(law.signs_of_censoring() is not None for law in laws) <= 3


def test_the_summary_says_what_is_censored_and_plots_it_in_its_place(study_with):
    values = stats.lognorm(0.5).ppf([(rank - 0.375) / 40.25 for rank in range(1, 41)]).tolist()
    data = ["<0.5" if x < 0.5 else ">1.5" if x > 1.5 else x for x in values]
    study = study_with(data)
    schema_validator().validate(study.model_dump(mode="json"))
    [summary] = summarise(study).items
    assert "3 censored, known only to lie below 0.5, and 8 censored" in summary.notes[0]
    marks = summary.tail[0]
    assert stats.lognorm(0.5).ppf(stats.norm.cdf(marks.y)) == pytest.approx(marks.x)
