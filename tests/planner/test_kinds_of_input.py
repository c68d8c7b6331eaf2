"""Whole studies on each kind of input, and the questions that can be asked of them."""

import json
from functools import cache

import numpy as np
import pytest
from scipy import stats

from limen import Planner, StudyError
from tests.support.input_cases import BOLTS, CASES, DATA, SOIL, below_zero, normal
from tests.support.planning import codes, finish, holds, simulator_of, solved, study_of


@cache
def finished(name):
    planner = Planner(study_of(**CASES[name][0]))
    return planner, finish(planner)


@pytest.mark.parametrize("name", CASES)
@pytest.mark.slow
def test_the_estimate_is_right(name):
    planner, runs = finished(name)
    assert planner.stop_reason == "converged"
    assert planner.estimate.probability == pytest.approx(CASES[name][1], rel=0.05)
    assert len({json.dumps(point) for point, _ in runs}) == len(runs)


@pytest.mark.parametrize("name", ["discrete", "mixture", "words", "conditional", "field"])
@pytest.mark.slow
def test_every_question_has_an_answer_also_after_a_restore(name):
    first, runs = finished(name)
    planner = Planner.restore(first.study, json.loads(json.dumps(runs)), state=first.state)
    simulate, answer = simulator_of(planner.study), planner.sensitivity()
    assert {each.name for each in answer.inputs} == planner.study.inputs.keys()
    assert sum(each.importance for each in answer.inputs) == pytest.approx(1)
    point, scale = answer.regions[0].point, np.std([outputs["g"] for _, outputs in runs])
    assert abs(simulate(point)["g"]) < 0.05 * scale
    assert abs(planner.predict([point])[0].margin) < 0.05 * scale
    assert np.min(planner.limit_state().margin) < 0 < np.max(planner.limit_state().margin)
    checks = [(p, weight, simulate(p)) for p, weight in planner.verification_points(300)]
    assert planner.verification(checks).probability == pytest.approx(CASES[name][1], rel=0.3)


def test_the_likeliest_failure_has_the_rare_value_and_a_count_has_no_derivative():
    answer = finished("discrete")[0].sensitivity()
    assert repr(answer.regions[0].point["n"]) == "4"
    distance = np.hypot(stats.norm.ppf(0.02), 40 / np.hypot(16, 20))
    assert answer.regions[0].distance == pytest.approx(distance, rel=0.02)
    assert [each.name for each in answer.inputs if each.d_probability_d_mean is None] == ["n"]


def test_what_if_a_word_were_likelier_or_certain():
    planner, sand, clay = finished("words")[0], below_zero(50, 12, 10), below_zero(40, 11, 10)
    for change, truth in (
        ({"probabilities": [0.2, 0.8]}, 0.2 * sand + 0.8 * clay),
        ({"values": ["clay"], "probabilities": [1]}, clay),
    ):
        estimate = planner.what_if(inputs={"soil": SOIL | change}).estimate
        assert estimate.probability == pytest.approx(truth, rel=0.05)
    with pytest.raises(StudyError, match=r"inputs\.soil: must be one of clay, sand"):
        planner.what_if(inputs={"soil": SOIL | {"values": ["clay", "peat"]}})


def test_what_if_and_the_derivative_of_a_field():
    planner, (fields, truth) = finished("field")[0], CASES["field"]
    index = -stats.norm.ppf(truth)
    estimate = planner.what_if(inputs={"clay": fields["inputs"]["clay"] | {"std": 0.11}}).estimate
    assert estimate.probability == pytest.approx(stats.norm.sf(index / 1.1), rel=0.05)
    derivative = planner.sensitivity().inputs[0].d_probability_d_mean
    assert derivative == pytest.approx(-stats.norm.pdf(index) * index / 0.25, rel=0.1)


def test_few_data_give_both_probabilities_and_a_warning():
    planner = finished("data")[0]
    student = stats.t(7, np.mean(DATA), np.std(DATA, ddof=1) * np.sqrt(1 + 1 / 8))
    uncertain = planner.estimate.with_parameter_uncertainty
    assert uncertain.probability == pytest.approx(stats.norm(22, 4).expect(student.cdf), rel=0.05)
    assert "few-data" in codes(planner)


def test_auto_gives_the_probability_under_each_runner_up():
    inputs = {"R": {"distribution": "auto", "data": DATA}, "S": normal(22, 4)}
    alternatives = solved(study_of("R - S", inputs)).estimate.alternatives
    found = {each.distribution: each.probability for each in alternatives}
    gamma = stats.gamma(*stats.gamma.fit(DATA, floc=0))
    assert found.keys() == {"normal", "gamma", "gumbel"}
    assert found["normal"] == pytest.approx(CASES["data"][1], rel=0.05)
    assert found["gamma"] == pytest.approx(stats.norm(22, 4).expect(gamma.cdf), rel=0.05)


@pytest.mark.parametrize(("limit", "truth"), [(4.5, 0.02 * 0.3), (0, 0), (9, 1)])
def test_a_study_of_discrete_inputs_ends_with_the_exact_answer(limit, truth):
    planner = Planner(study_of(f'n + (soil == "sand") - {limit}', {"n": BOLTS, "soil": SOIL}))
    runs = finish(planner)
    assert (len(runs), planner.stop_reason, planner.ask()) == (6, "converged", [])
    assert planner.estimate.interval == pytest.approx((truth, truth))


def test_a_study_of_counts_ends_before_they_run_out():
    inputs = {name: {"distribution": "poisson", "mean": 3} for name in "ab"}
    planner = Planner(study_of("15.5 - a - b", inputs))
    runs = finish(planner)
    assert len({tuple(point.values()) for point, _ in runs}) == len(runs) < 80
    assert holds(planner.estimate, stats.poisson.sf(15, 6))


def test_tell_takes_an_array_and_refuses_a_wrong_value():
    planner = Planner(study_of("3 - sum(v)", {"v": {**normal(0, 1), "size": 2}, "soil": SOIL}))
    points = [point | {"v": np.array(point["v"])} for point in planner.ask()]
    with pytest.raises(ValueError, match="the input v must be a list of 2"):
        planner.tell([points[0] | {"v": 1.0}], [{"g": 1}])
    planner.tell(points, [{"g": 3 - point["v"].sum()} for point in points])
    assert planner.margins({"v": [[1, 1], [0, 4]], "soil": ["sand", "clay"]}) == pytest.approx(
        [1, -1], abs=0.1
    )
