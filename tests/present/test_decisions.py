"""Verdicts and curves in words, tables and figures, from made-up results."""

from types import SimpleNamespace

import pytest

from limen.present import decisions, text, wording
from limen.present.assumptions import assumption_tables
from limen.present.figures.designs import curve_figures
from limen.questions import question_named
from limen.report.paper import printable_parts
from limen.results.answers import (
    Assumption,
    Estimate,
    LimitStateResult,
    Sensitivity,
    Verification,
    WhatIf,
)
from limen.results.contradiction import with_doubt
from limen.results.designs import DesignMap, DesignResult, PathPoint


def estimate(chance, if_failure=None):
    def reading(value):
        return {"probability": value, "interval": (0.9 * value, 1.1 * value)}

    readings = if_failure and {"safe": reading(chance), "failure": reading(if_failure)}
    return Estimate(
        **reading(chance), reliability_index=None, misclassification=0, readings=readings
    )


def design(load, chance, if_failure=None, verdict=None):
    own = estimate(chance, if_failure)
    return DesignResult(design={"load": load}, estimate=own, limit_states={}, verdict=verdict)


def result_of(curve, **fields):
    blank = {
        "estimate": None,
        "optimum": None,
        "checking": None,
        "state": "finished",
        "warnings": [],
    }
    return blank | {"curve": [point.model_dump() for point in curve]} | fields


def check(agrees, **fields):
    found = {"evaluations": 100, "failed": 0, "probability": 0.02, "interval": (0.016, 0.025)}
    return Verification(**found, coefficient_of_variation=0.1, agrees=agrees, warnings=[], **fields)


COLLAPSING = [design(1, 0.0062), design(2, 0.0062, 0.05), design(3, 0.0062, 0.5)]


def test_a_curve_with_runs_of_no_value_has_both_readings_at_each_design():
    result = result_of(COLLAPSING)
    assert wording.headline(result).endswith(
        "from 0.0062 to 0.5 if a run with no value is a failure, "
        "and from 0.0062 to 0.0062 if it is safe."
    )
    assert "no_value: failure" in wording.remarks(result)[0]
    table = decisions.curve_table(result["curve"])
    column = table.columns.index("Pf if no value means failure")
    assert [row[column][1] for row in table.rows] == [0.0062, 0.05, 0.5]
    lines = {each["name"]: each["y"] for each in curve_figures(COLLAPSING, [], {})[0].traces}
    assert lines["If no value means failure"] == [0.0062, 0.05, 0.5]
    assert lines["If no value means safe"] == [0.0062] * 3


def test_a_curve_with_a_target_says_which_designs_meet_it():
    verdicts = ["met", "met", "undecided", "not-met", "met"]
    curve = [design(load, 1e-3, verdict=each) for load, each in enumerate(verdicts, start=1)]
    assert wording.headline(result_of(curve)) == (
        "The targets are met at 3 of 5 values of load: from 1 to 2, and 5. They are undecided at 1."
    )
    marks = {each["name"]: each["x"] for each in curve_figures(curve, [], {})[1].traces}
    assert (marks["Met"], marks["Undecided"], marks["Not met"]) == ([1, 2, 5], [3], [4])


def test_a_contradicted_curve_says_at_which_design():
    result = result_of(COLLAPSING, verification=check(False, design={"load": 2}).model_dump())
    assert wording.headline(result) == (
        "True runs contradict the estimate. The design fails about 1 time in 50 at load = 2."
    )


@pytest.mark.parametrize(("agrees", "verdict"), [(True, "met"), (False, "undecided")])
def test_no_verdict_of_an_answer_outlasts_a_disagreement(agrees, verdict):
    named = {"sway": LimitStateResult(estimate=estimate(1e-4), verdict="met")}
    named["other"] = LimitStateResult(estimate=estimate(1e-4))
    answer = WhatIf(estimate=estimate(1e-4), warnings=[], limit_states=named, verdict="met")
    given = with_doubt(answer, check(agrees))
    verdicts = [given.verdict, *(each.verdict for each in given.limit_states.values())]
    assert verdicts == [verdict, verdict, None]
    assert [each.code for each in given.warnings] == ([] if agrees else ["verification-disagrees"])
    assert with_doubt([design(1, 1e-4, verdict="met")], check(agrees))[0].verdict == verdict


def test_an_optimum_and_a_median_have_their_units():
    definition = {
        "design_variables": {"load": {"unit": "kN"}},
        "minimize": "mass",
        "units": {"mass": "kg"},
    }
    optimum = {"design": {"load": 2.0}, "cost": 7.0, "active": []}
    fits = [{"limit_state": None, "median": 2.0, "dispersion": 0.3, "misfit": 0.0}]
    result = {"optimum": optimum, "fragility": fits, "estimate": None}
    cheapest, fragility = decisions.tables(result, definition)
    assert cheapest.rows == [["load [kN]", "2"], ["Cost [kg]", "7"]]
    assert "Median [kN]" in fragility.columns


def test_a_wide_interval_is_never_called_within_the_tolerance():
    result = {"estimate": estimate(1e-3, 1.2e-2).model_dump(), "state": "running"}
    assert wording.remarks(result | {"checking": "a run"})[0] == "Still checking a run."


def test_a_design_that_misses_its_target_is_drawn_below_it():
    slack = [[-4.0, -1.5]]
    grids = {"slack": slack, "least_slack": slack, "most_slack": slack, "cost": [[1, 2]]}
    found = DesignMap(
        x_name="a", y_name=None, x=[1, 2], y=[], through={"a": 2}, allowed=[[True] * 2], **grids
    )
    path = [PathPoint(runs=9, design={"a": 2}, cost=2, least_cost=None, is_feasible=False)]

    study = SimpleNamespace(definition={}, result=SimpleNamespace(design_path=path))
    question = question_named("design_map")
    [figure] = question.figures(found, question.read_request({}), study)
    assert {each["name"]: each["y"] for each in figure.traces}["Nearest"] == [-1.5]


def test_open_assumptions_come_first_and_are_counted():
    states = {"repeatable": "tested", "a-later-one": "stated", "data-sufficient": "open"}
    assumptions = [Assumption(code=c, state=s, message="Why.") for c, s in states.items()]
    [table] = assumption_tables(assumptions)
    assert [row[:2] for row in text.rows_of(table)[1:]] == [
        ["The data suffice", "OPEN"],
        ["a-later-one", "stated"],
        ["The simulator repeats itself", "tested"],
    ]
    result = result_of([], assumptions=[each.model_dump() for each in assumptions])
    assert wording.remarks(result) == ["This answer rests on 1 open assumption."]
    assert assumption_tables([]) == []


def test_each_value_of_a_discrete_input_has_a_row():
    values = [
        {"value": word, "probability": 0.5, "estimate": estimate(pf), "share": share, "runs": runs}
        for word, pf, share, runs in [("clay", 3e-3, 0.75, 9), ("sand", 1e-3, 0.25, 0)]
    ]
    answer = Sensitivity(regions=[], inputs=[], warnings=[], by_value={"soil": values})
    [table] = question_named("sensitivity").blocks(answer, None, None)
    assert [(*row[:3], row[-1]) for row in text.rows_of(table)[1:]] == [
        ("clay", "75.0%", "3.000e-03", "9"),
        ("sand", "25.0%", "1.000e-03", "0"),
    ]
    assert table.note == "No run was made at 1 value."


def test_a_table_too_wide_for_paper_goes_on_in_another_with_its_keys():
    named = {f"mode{n}": LimitStateResult(estimate=estimate(1e-5)) for n in range(9)}
    point = design(1, 1e-4).model_copy(update={"limit_states": named}).model_dump()
    whole = decisions.curve_table([point | {"design": {"a": 1, "b": 2}}])
    parts = printable_parts(whole)
    assert len(parts) > 1 and all(part.columns[:2] == ["a", "b"] for part in parts)
    assert [cell for part in parts for cell in part.rows[0][2:]] == whole.rows[0][2:]
