"""Named limit states and targets, against closed forms."""

import json

import pytest
from scipy.stats import norm

from limen import Planner, Study, StudyError
from tests.support.planning import NORMAL, codes, finish, holds, solved, study_of

# In units a million apart, so that a mix of the two would show.
MODES = {"sway": "1e-3 * x1", "stress": "1e3 * x2"}
NAMED = {"sway": "sway > 2.5e-3", "strength": "stress > 3e3"}
SWAY, STRENGTH = norm.sf(2.5), norm.sf(3)


def two_modes(**fields):
    return study_of(MODES, 2, **{"failure": None, "limit_states": NAMED} | fields)


@pytest.fixture(scope="module")
def series():
    return solved(two_modes())


def test_each_limit_state_has_its_own_probability_from_the_same_runs(series):
    assert holds(series.estimate, SWAY + STRENGTH - SWAY * STRENGTH)
    for name, index in (("sway", 2.5), ("strength", 3)):
        low, high = series.limit_states[name].estimate.reliability_interval
        assert low <= index <= high < low + 0.1
    assert (series.verdict, series.limit_states["sway"].verdict) == (None, None)


def test_regions_predictions_and_checks_name_their_mode(series):
    assert [each.limit_state for each in series.sensitivity().regions] == ["sway", "strength"]
    (region,) = series.sensitivity("strength").regions
    assert region.point["x2"] == pytest.approx(3, abs=0.02)
    named = series.predict([{"x1": 0, "x2": 0}])[0].limit_states
    assert (named["sway"].margin, named["strength"].margin) == pytest.approx(
        (2.5e-3, 3e3), rel=0.01
    )
    assert all(abs(e.observed) < 0.02 for e in series.held_out if e.limit_state == "sway")
    assert {each.limit_state for each in series.held_out} == set(NAMED)
    with pytest.raises(StudyError, match="did you mean strength"):
        series.sensitivity("strenght")


def test_a_what_if_joins_the_names_otherwise_and_answers_for_each(series):
    assert holds(series.what_if("sway and strength").estimate, SWAY * STRENGTH)
    wider = series.what_if(inputs={"x2": NORMAL | {"std": 1.2}})
    assert holds(wider.limit_states["strength"].estimate, norm.sf(2.5))


def test_a_limit_state_need_not_be_part_of_the_system():
    planner = solved(two_modes(failure="strength"))
    assert holds(planner.estimate, STRENGTH)
    assert holds(planner.limit_states["sway"].estimate, SWAY)


def test_each_target_gets_its_verdict_and_a_restored_planner_goes_on_alike():
    named = {
        "sway": {"failure": NAMED["sway"], "target": {"probability": 0.02}},
        "strength": {"failure": NAMED["strength"], "target": {"reliability_index": 3.4}},
    }
    study = two_modes(limit_states=named)
    planner, runs = Planner(study), []
    points = planner.ask()
    runs += [(p, {"sway": 1e-3 * p["x1"], "stress": 1e3 * p["x2"]}) for p in points]
    planner.tell(*zip(*runs, strict=True))
    assert planner.verdict == "undecided"
    stored = Study.model_validate_json(study.model_dump_json())
    restored = Planner.restore(stored, runs, [], json.loads(json.dumps(planner.state)))
    assert finish(restored) == finish(planner)
    assert (planner.stop_reason, planner.verdict) == ("decided", "not-met")
    assert [each.verdict for each in planner.limit_states.values()] == ["met", "not-met"]


def test_a_verdict_takes_fewer_runs_than_a_tolerance_which_goes_on_past_it():
    margin, target = "3 - x1 + 0.2 * x2^2", {"probability": 1e-4}
    early = Planner(study_of(margin, 2, target=target))
    late = Planner(study_of(margin, 2, target=target, stop={"tolerance": 0.05}))
    assert len(finish(early)) < len(finish(late))
    assert (early.stop_reason, late.stop_reason) == ("decided", "converged")
    assert early.verdict == late.verdict == "not-met"


def test_met_waits_for_the_search_which_finds_a_region_that_gives_no_hint():
    study = study_of("3.5 - x1", 2, target={"probability": 1e-3}, design={"initial_points": 6})
    observed = [{"x1": a, "x2": b, "g": 3.5 - a} for a in (-3, 0, 3.4, 3.6) for b in (-2, 0, 2)]
    planner = Planner(Study(**study.model_dump() | {"observations": observed}))
    assert planner.estimate.probability < 3e-4
    finish(planner, lambda p: {"g": -1 - p["x2"] / 9 if p["x2"] > 2.5 else 3.5 - p["x1"]})
    assert planner.verdict == "not-met"


def test_a_target_at_the_truth_is_left_undecided():
    planner = solved(study_of("3 - x1", 2, target={"reliability_index": 3}))
    assert (planner.stop_reason, planner.verdict) == ("converged", "undecided")
    assert "undecided" in codes(planner)


def test_a_design_that_never_fails_meets_its_target():
    planner = solved(study_of("30 - x1", 2, target={"reliability_index": 3}))
    assert (planner.stop_reason, planner.verdict) == ("decided", "met")


def test_a_run_that_means_failure_fails_every_limit_state():
    study = two_modes(
        no_value="failure", limit_states=NAMED | {"collapse": "no_value"}, stop={"tolerance": 0.3}
    )
    planner = Planner(study)
    finish(
        planner,
        lambda p: None if p["x1"] < -2 else {"sway": 1e-3 * p["x1"], "stress": 1e3 * p["x2"]},
    )
    assert list(planner.limit_states) == ["sway", "strength", "collapse"]
    assert holds(planner.limit_states["collapse"].estimate, norm.sf(2))
    assert holds(planner.limit_states["sway"].estimate, norm.sf(2) + SWAY)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"failure": "sway or strenght"}, "failure: strenght is not a limit state"),
        ({"limit_states": {"a": "stres > 1"}}, "limit_states.a: stres is not an output"),
        ({"limit_states": {"a": "stress"}}, "limit_states.a: stress is not a comparison"),
        ({"limit_states": {"no_value": "stress > 1"}}, "has a meaning already"),
        ({"limit_states": NAMED | {"a": "no_value"}}, "needs no_value or an outcome"),
        ({"target": 3.8}, "target: write {probability"),
        ({"target": {"probability": 0.1, "reliability_index": 3}}, "either probability or"),
        ({"target": {"probability": 3.8}}, "target.probability"),
    ],
)
def test_a_slip_is_refused_by_its_field(fields, message):
    document = two_modes().model_dump(mode="json", exclude={"failure"}) | fields
    with pytest.raises(StudyError, match=message):
        Study.from_text(json.dumps(document), "json")
