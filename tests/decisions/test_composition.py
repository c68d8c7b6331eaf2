"""Where two features meet, each keeps its safeguards."""

import numpy as np
import pytest
from scipy import stats
from scipy.stats import norm

import limen
from limen import Planner, StudyError
from tests.support.input_cases import DATA, normal
from tests.support.planning import NORMAL, codes, finish, holds, simulator_of, solved, study_of

BETA_3 = {"reliability_index": 3}


def between(lower, upper, name="a", **fields):
    return {"design_variables": {name: {"lower": lower, "upper": upper, **fields}}}


def test_an_optimum_from_few_data_says_what_they_leave_open():
    inputs = {"R": {"distribution": "normal", "data": DATA}, "S": normal(22, 4)}
    target = {"reliability_index": 3.8}
    planner = solved(study_of("a * R - S", inputs, minimize="a", target=target, **between(0.8, 2)))
    a = planner.optimum.design["a"]
    student = stats.t(7, a * np.mean(DATA), a * np.std(DATA, ddof=1) * np.sqrt(1 + 1 / 8))
    assert holds(planner.estimate.with_parameter_uncertainty, norm(22, 4).expect(student.cdf))
    assert "few-data" in codes(planner)


@pytest.mark.parametrize(("failure", "first"), [("A and B", 3), ("A", 4.5)])
@pytest.mark.slow
def test_a_verification_agrees_with_a_right_system_whose_modes_lie_elsewhere(failure, first):
    outputs, named = {"a": f"{first} - x1", "b": "3 - x2"}, {"A": "a < 0", "B": "b < 0"}
    planner = solved(study_of(outputs, 2, failure=failure, limit_states=named))
    simulate = simulator_of(planner.study)
    checks = [
        planner.verification(
            [(p, w, simulate(p)) for p, w in planner.verification_points(100, batch)]
        )
        for batch in range(12)
    ]
    # At a false alarm rate of 5%, three or more in twelve come once in fifty.
    assert sum(each.agrees for each in checks) >= 10
    assert sum(holds(each.limit_states["B"], norm.sf(3)) for each in checks) >= 10


def test_a_tenth_of_a_verification_ignores_the_surrogate():
    points = solved(study_of("4 - x1")).verification_points(4000)
    # Half of the centred normals lie below zero, where no other part reaches. 3 σ is 0.01.
    assert np.mean([point["x1"] < 0 for point, _ in points]) == pytest.approx(0.05, abs=0.01)


def test_a_cost_that_takes_two_values_is_read_as_a_number():
    outputs = {"g": "0.7 * bolts - load", "mass": "100 * bolts"}
    fields = {"design_variables": {"bolts": {"values": [2, 3]}}, "target": BETA_3}
    optimum = solved(study_of(outputs, {"load": normal(1, 0.1)}, minimize="mass", **fields)).optimum
    assert (optimum.design, optimum.cost) == ({"bolts": 2}, pytest.approx(200, rel=1e-3))


@pytest.mark.parametrize(("steel", "cheaper"), [(80, "steel"), (120, "oak")])
def test_of_two_materials_that_will_do_the_cheaper_is_taken(steel, cheaper):
    outputs = {"g": '4 + (of == "oak") - x1', "price": f'where(of == "steel", {steel}, 100)'}
    fields = {"design_variables": {"of": {"values": ["steel", "oak"]}}, "target": BETA_3}
    assert solved(study_of(outputs, minimize="price", **fields)).optimum.design == {"of": cheaper}


@pytest.mark.parametrize("goal", [{}, {"minimize": "a", "target": {"probability": 0.01}}])
def test_a_design_study_ends_when_its_points_run_out(goal):
    inputs = {"n": {"distribution": "discrete", "values": [1, 2, 3]}}
    planner = Planner(
        study_of("n * a - 1.5", inputs, design_variables={"a": {"values": [1, 2]}}, **goal)
    )
    assert (len(finish(planner)), planner.stop_reason) == (6, "converged")
    found = [planner.what_if(design={"a": a}).estimate.interval for a in (1, 2)]
    assert found == [pytest.approx((1 / 3, 1 / 3)), (0, 0)]
    assert not goal or (planner.optimum.design, planner.verdict) == ({"a": 2}, "met")


def test_a_missing_output_voids_only_the_limit_states_that_need_it():
    fields = {"failure": "A", "limit_states": {"A": "a < 0", "B": "b < 0"}, "no_value": "failure"}
    planner = solved(
        study_of({"a": "3 - x1", "b": "4 + x2"}, 2, **fields),
        lambda p: {"a": 3 - p["x1"], "b": np.nan if p["x2"] > 1 else 4 + p["x2"]},
    )
    assert holds(planner.estimate, norm.sf(3))
    assert holds(planner.limit_states["B"].estimate, norm.sf(1) + norm.sf(4))


@pytest.mark.slow
def test_a_curve_has_both_readings_wherever_its_solver_gives_no_value():
    planner = solved(
        study_of("2.5 - x1", 2, **between(0, 3, "load")),
        lambda p: None if p["x2"] + p["load"] > 3 else {"g": 2.5 - p["x1"]},
    )
    assert (planner.stop_reason, codes(planner)) == ("no-value", {"failed-region"})
    readings = planner.curve[-1].estimate.readings
    assert holds(readings.safe, norm.sf(2.5) / 2)
    assert holds(readings.failure, 0.5 + norm.sf(2.5) / 2)


def test_the_derivative_by_a_mean_that_the_design_sets():
    planner = solved(study_of("t - 1", {"t": normal("a", 0.1)}, **between(1, 1.6)))
    (own,) = planner.sensitivity(design={"a": 1.25}).inputs
    assert own.d_probability_d_mean == pytest.approx(-norm.pdf(2.5) / 0.1, rel=0.03)


def test_a_plain_what_if_has_a_verdict():
    planner = solved(study_of("3.5 - x1", 2, target=BETA_3))
    verdicts = [planner.what_if(f"g < {limit}").verdict for limit in (0.1, 0.5, 1)]
    assert verdicts == ["met", "undecided", "not-met"]


def test_two_random_sides_have_a_threshold_curve_of_their_difference():
    inputs = {"load": normal(10, 3), "strength": normal(35, 8)}
    planner = solved(study_of({"stress": "2 * load - 15"}, inputs, failure="stress > strength"))
    curve = planner.threshold_curve()
    assert (curve.quantity, curve.operator, curve.threshold) == ("stress - strength", ">", 0)
    truths = [norm.sf((30 + item.threshold) / 10) for item in curve.items]
    assert [item.estimate.probability for item in curve.items] == pytest.approx(truths, rel=0.05)


def test_what_failure_does_with_an_input_need_not_be_learnt():
    planner = solved(study_of({"y": "x1"}, 2, failure="y > 3 + abs(sin(5 * x2))"))
    assert planner.method["surrogate"].endswith("of y")
    truth = norm.expect(lambda x: norm.sf(3 + abs(np.sin(5 * x))), lb=-6, ub=6, limit=500)
    assert planner.stop_reason == "converged" and holds(planner.estimate, truth)


def test_the_change_rule_is_said_to_be_ignored_beside_design_variables():
    planner = Planner(study_of("a - x1", stop={"change": 1e-4}, **between(1, 4)))
    points = planner.ask()
    planner.tell(points, list(map(simulator_of(planner.study), points)))
    assert "change-ignored" in codes(planner)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_a_series_system_is_at_least_as_likely_as_each_mode(seed):
    named = {name: {"failure": f"{name} < 0", "target": {"probability": 0.1}} for name in "ab"}
    fields = {"failure": None, "limit_states": named, "seed": seed}
    planner = solved(study_of({"a": "2 - x1", "b": "5 - x2"}, 2, **fields))
    assert planner.estimate.probability >= planner.limit_states["a"].estimate.probability


def lognormal(median, log_std):
    return {"distribution": "lognormal", "log_mean": float(np.log(median)), "log_std": log_std}


def test_the_cheapest_design_in_a_range_of_five_decades():
    inputs = {"load": lognormal(1000, 0.2), "strength": lognormal(300, 0.1)}
    fields = {"failure": "s > strength", "minimize": "a", "target": BETA_3}
    planner = solved(study_of({"s": "load / a"}, inputs, **fields, **between(0.1, 10000)))
    assert (planner.stop_reason, planner.verdict) == ("converged", "met")
    assert planner.optimum.cost == pytest.approx(np.exp(3 * np.hypot(0.2, 0.1)) / 0.3, rel=0.005)


@pytest.mark.parametrize("lower", [0.01, 0])
@pytest.mark.slow
def test_a_curves_points_go_where_it_moves(lower):
    inputs = {"demand": lognormal(1, 0.3), "capacity": lognormal(1, 0.2)}
    outputs = {"drift": "0.02 * pga * demand / capacity"}
    planner = solved(study_of(outputs, inputs, failure="drift > 0.003", **between(lower, 5, "pga")))
    (fit,) = planner.fragility
    assert (fit.median, fit.dispersion) == pytest.approx((0.15, np.hypot(0.3, 0.2)), rel=0.03)
    assert len(planner.curve) == 21
    assert sum(1e-5 < each.estimate.probability < 0.99 for each in planner.curve) >= 7


@pytest.mark.slow
def test_a_constraint_may_be_an_equality():
    variables = {name: {"lower": 0, "upper": 10} for name in "ab"}
    inputs = {"k": normal(1, 0.1), "load": normal(5, 1)}
    fields = {"minimize": "a + 3 * b", "constraints": ["a + b == 7"], "target": BETA_3}
    planner = Planner(
        study_of("k * (a + 2 * b) - load", inputs, design_variables=variables, **fields)
    )
    runs = finish(planner)
    assert [point["a"] + point["b"] for point, _ in runs] == pytest.approx([7] * len(runs))
    # The tolerance on the cost, 0.5%, is 0.028 in b.
    assert planner.optimum.design["b"] == pytest.approx(2.045, abs=0.03)
    assert "a + b == 7" in [each.name for each in planner.optimum.active]
    with pytest.raises(StudyError, match="breaks the study's constraints"):
        planner.what_if(design={"a": 3, "b": 3})


def test_a_load_with_a_minus_sign_has_the_same_partial_factor_and_an_idle_input_none():
    def factors(sign):
        inputs = {"R": normal(100, 10), "S": normal(50 * sign, 10), "idle": NORMAL | {"mean": 5}}
        found = solved(study_of(f"R - {sign} * S", inputs)).sensitivity().inputs
        return {each.name: each.partial_factor for each in found}

    resistance, load = (pytest.approx(ratio, rel=0.01) for ratio in (83.55 / 75, 75 / 66.45))
    for sign in (1, -1):
        assert factors(sign) == {"R": resistance, "S": load, "idle": None}


@pytest.mark.slow
def test_a_missing_output_is_kept_apart_through_the_store(tmp_path):
    def simulate(x1, x2):
        return {"a": 3 - x1, "b": np.nan if x2 > 1 else 4 + x2}

    fields = {"failure": "A", "limit_states": {"A": "a < 0", "B": "b < 0"}, "no_value": "failure"}
    study = limen.Study(inputs={"x1": NORMAL, "x2": NORMAL}, simulator=simulate, seed=0, **fields)
    result = limen.run(study, data_dir=tmp_path)
    assert holds(result.estimate, norm.sf(3))
    assert [each.state for each in result.assumptions] == ["tested", "tested"]


@pytest.mark.slow
@pytest.mark.parametrize("upper", [300, 10000])
def test_the_cheapest_design_near_the_foot_of_a_range_from_zero(upper):
    inputs = {"load": lognormal(1000, 0.2), "strength": lognormal(300, 0.1)}
    fields = {"failure": "s > strength", "minimize": "a", "target": BETA_3}
    planner = solved(study_of({"s": "load / a"}, inputs, **fields, **between(0, upper)))
    assert planner.optimum.cost == pytest.approx(np.exp(3 * np.hypot(0.2, 0.1)) / 0.3, rel=0.005)
