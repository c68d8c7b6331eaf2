"""Curves and optima, against closed forms."""

import json

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import norm

from limen import Planner, PlanningError, Study, StudyError
from tests.support.planning import NORMAL, codes, finish, holds, simulator_of, solved, study_of

# A rod of area `a` fails where ln(load) − ln(a), a normal variable, is above zero.
LOAD = {"load": {"distribution": "lognormal", "log_mean": 0, "log_std": 0.25}}


def rod(**fields):
    area = {"design_variables": {"a": {"lower": 0.6, "upper": 3}}}
    return study_of("1 - load / a", LOAD, **area | fields)


def index_of(area):
    return np.log(area) / 0.25


@pytest.fixture(scope="module")
def curved():
    return solved(rod())


@pytest.fixture(scope="module")
def cheapest():
    """Two plates whose thicknesses scatter about the design: 3 σ from t1 = 1 and t1 + t2 = 3."""
    inputs = {f"t{i}": {"distribution": "normal", "mean": f"d{i}", "std": 0.1} for i in (1, 2)}
    target = {"reliability_index": 3}
    study = study_of(
        {"own": "t1 - 1", "both": "t1 + t2 - 3"},
        inputs,
        failure=None,
        limit_states={n: {"failure": f"{n} < 0", "target": target} for n in ("own", "both")},
        design_variables={name: {"lower": 0.5, "upper": 4} for name in ("d1", "d2")},
        minimize="2 * d1 + d2",
    )
    planner = Planner(study)
    return planner, finish(planner)


def test_a_curve_has_21_points_whose_bands_hold_the_truth(curved):
    assert (curved.stop_reason, curved.estimate, curved.limit_states) == ("converged", None, None)
    areas = [point.design["a"] for point in curved.curve]
    assert areas == pytest.approx(np.linspace(0.6, 3, 21))
    for area, point in zip(areas, curved.curve, strict=True):
        assert point.estimate.reliability_index == pytest.approx(index_of(area), abs=0.05)
    # Of 21 bands at 95%, three or more would miss about one time in twelve.
    assert sum(holds(p.estimate, norm.sf(index_of(p.design["a"]))) for p in curved.curve) >= 19
    (fit,) = curved.fragility
    assert (fit.median, fit.dispersion, fit.rises) == (
        pytest.approx(1, rel=0.01),
        pytest.approx(0.25, rel=0.02),
        False,
    )


def test_a_what_if_answers_for_any_design_with_other_changes_too(curved):
    assert holds(curved.what_if(design={"a": 2}).estimate, norm.sf(index_of(2)))
    assert holds(curved.what_if("g < 0.1", design={"a": 2}).estimate, norm.sf(index_of(1.8)))
    wider = {"load": LOAD["load"] | {"log_std": 0.3}}
    assert holds(curved.what_if(inputs=wider, design={"a": 2}).estimate, norm.sf(np.log(2) / 0.3))
    for design, message in (({}, "design.a: is required"), ({"a": 4}, "from 0.6 to 3")):
        with pytest.raises(StudyError, match=message):
            curved.what_if(design=design)
    with pytest.raises(PlanningError, match=r"about one design.*give `design`"):
        curved.verification_points(10)


@pytest.mark.slow
def test_a_map_says_where_the_target_is_met():
    variables = {"a": {"lower": 1, "upper": 3}, "steel": {"values": ["mild", "strong"]}}
    margin = '1 - load / (a * (1 + 0.5 * (steel == "strong")))'
    planner = solved(
        study_of(margin, LOAD, design_variables=variables, target={"reliability_index": 3})
    )
    assert len(planner.curve) == 22
    for point in planner.curve:
        index = index_of(point.design["a"] * (1.5 if point.design["steel"] == "strong" else 1))
        assert point.verdict == ("met" if index > 3 else "not-met") or (
            point.verdict == "undecided" and abs(index - 3) < 0.05
        )


def test_the_optimum_meets_both_targets_and_prices_each(cheapest):
    planner, _ = cheapest
    optimum, first, total = planner.optimum, 1.3, 3 + 0.3 * np.sqrt(2)
    assert (planner.stop_reason, planner.verdict) == ("converged", "met")
    assert optimum.cost == pytest.approx(first + total, rel=0.005)
    assert optimum.design["d1"] >= first and sum(optimum.design.values()) >= total
    prices = {each.name: each.cost_of_a_tenth for each in optimum.active}
    assert prices == pytest.approx({"own": 0.01, "both": 0.01 * np.sqrt(2)}, rel=0.1)
    assert holds(planner.limit_states["own"].estimate, norm.sf((optimum.design["d1"] - 1) / 0.1))


def test_questions_are_about_the_optimum(cheapest):
    planner, _ = cheapest
    design, simulate = planner.optimum.design, simulator_of(planner.study)
    assert planner.sensitivity("own").regions[0].point["t1"] == pytest.approx(1, abs=0.005)
    sample = planner.verification_points(300)
    assert all(point.items() >= design.items() for point, _ in sample)
    check = planner.verification([(point, weight, simulate(point)) for point, weight in sample])
    assert check.agrees and holds(check.limit_states["own"], norm.sf((design["d1"] - 1) / 0.1))
    thinner = planner.what_if(design={"d1": 1.2})
    assert (thinner.verdict, thinner.cost) == ("not-met", pytest.approx(2.4 + design["d2"]))
    grid = planner.design_map()
    x, y = np.meshgrid(grid.x, grid.y)
    truth = np.minimum((x - 1) / 0.1, (x + y - 3) / np.sqrt(0.02)) - 3
    assert ((np.array(grid.slack) > 0) == (truth > 0))[np.abs(truth) > 0.1].all()


def test_a_restored_optimisation_is_the_same(cheapest):
    planner, runs = cheapest
    stored = Study.model_validate_json(planner.study.model_dump_json())
    restored = Planner.restore(stored, runs, [], json.loads(json.dumps(planner.state)))
    assert (restored.done, restored.optimum) == (True, planner.optimum)
    assert restored.ask(2) == planner.ask(2)
    stricter = stored.model_copy(update={"stop": stored.stop.model_copy(update={"tolerance": 0})})
    assert not Planner.restore(stricter, runs, [], planner.state).done


def test_the_cheapest_discrete_design_that_a_constraint_allows():
    variables = {"bolts": {"values": [2, 3, 4, 6]}, "size": {"values": [0.4, 0.5, 0.8, 1.2]}}
    fields = {"minimize": "bolts * (size + 0.05)", "constraints": ["size <= bolts / 4"]}
    study = study_of(
        "1 - load / (bolts * size)",
        LOAD,
        design_variables=variables,
        target={"reliability_index": 3},
        **fields,
    )
    planner = Planner(study)
    runs = finish(planner)
    # An area of 2.12 is needed. Two of 1.2 and three of 0.8 break the constraint.
    assert (planner.optimum.design, planner.verdict) == ({"bolts": 6, "size": 0.4}, "met")
    assert all(type(p["bolts"]) is int and p["size"] <= p["bolts"] / 4 for p, _ in runs)


@pytest.mark.slow
def test_a_system_target_is_shared_between_modes_by_their_cost_which_is_an_output():
    outputs = {"g1": "d1 - x1", "g2": "d2 - x2", "mass": "4 * d1 + d2 + x1"}
    variables = {name: {"lower": 1, "upper": 5} for name in ("d1", "d2")}
    fields = {"failure": "g1 < 0 or g2 < 0", "minimize": "mass", "target": {"probability": 0.01}}
    planner = solved(study_of(outputs, 2, design_variables=variables, **fields))

    def second(first):
        return np.sqrt(first**2 + 2 * np.log(4))

    first = brentq(lambda d: 1 - norm.cdf(d) * norm.cdf(second(d)) - 0.01, 2, 4)
    # The tolerance, and 0.35% for a sampling error of 0.01 in the index. Equal shares cost 2% more.
    assert planner.optimum.cost == pytest.approx(4 * first + second(first), rel=0.0085)
    assert 1 - norm.cdf(list(planner.optimum.design.values())).prod() <= 0.01


def test_where_no_design_will_do_the_nearest_is_named():
    planner = solved(rod(minimize="a", target={"reliability_index": 5}))
    assert (planner.optimum, planner.estimate, planner.verdict) == (None, None, "not-met")
    assert planner.nearest.design == {"a": 3}
    assert holds(planner.nearest.estimate, norm.sf(index_of(3)))
    assert "no-feasible-design" in codes(planner)


TARGET = {"target": {"probability": 0.01}}


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"minimize": "a"}, "minimize: needs a target"),
        ({"minimize": "a * load"} | TARGET, "minimize: load is random"),
        ({"minimize": "area"} | TARGET, "minimize: area is not a design variable or output"),
        ({"minimize": "log(a - 1)"} | TARGET, "minimize: has no finite value"),
        ({"constraints": ["a > 5"]}, "constraints: hold for no design"),
        ({"constraints": ["g > 0"]}, "constraints.0: g is not a design variable"),
        ({"design_variables": {"a": {"lower": 2, "upper": 1}}}, "a.upper: must be above lower"),
        ({"design_variables": {"a": {"lower": 2}}}, "either lower and upper, or values"),
        ({"design_variables": {"load": {"values": [1, 2]}}}, "also the name of an input"),
        ({"design_variables": {n: {"values": [1, 2]} for n in "abc"}}, "without minimize"),
        ({"inputs": {"load": NORMAL | {"std": "a - 0.6"}}}, "at a = 0.6"),
    ],
)
def test_a_slip_is_refused_by_its_field(fields, message):
    with pytest.raises(StudyError, match=message):
        Study.from_text(json.dumps(rod().model_dump(mode="json") | fields), "json")


def test_a_slice_at_the_optimum_tells_how_far_each_runs_design_is_from_it(cheapest):
    planner, _ = cheapest
    cut = planner.limit_state()
    assert set(cut.spreads) - set(cut.axes) == {"d1", "d2"}
    assert {name: cut.through[name] for name in ("d1", "d2")} == planner.optimum.design
