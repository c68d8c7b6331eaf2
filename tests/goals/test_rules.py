"""The rules of confirmation and of stopping, on made-up states."""

import math

import pytest

from limen.goals.confirmation import Step, has_stood, with_step
from limen.goals.probability import ProbabilityGoal, ProbabilityProgress
from limen.goals.verdict import VerdictGoal
from limen.study.problem import compile_study
from tests.support.planning import study_of

PLAIN = compile_study(study_of("3 - x1"))
WITH_TARGET = compile_study(study_of("3 - x1", target={"probability": 0.01}))


def steps(*half_widths, every=4, value=1e-3):
    return [Step(runs=12 + every * k, value=value, half_width=w) for k, w in enumerate(half_widths)]


def is_narrow(step):
    return step.half_width <= 0.05


@pytest.mark.parametrize(
    ("history", "stands"),
    [
        (steps(0.04), False),
        (steps(0.04, 0.04), True),
        (steps(0.2, 0.04), False),
        (steps(0.2, 0.04, 0.04), True),
        (steps(0.04, 0.04, 0.04, 0.04, every=1), False),
        (steps(0.04, 0.04, 0.04, 0.04, 0.04, every=1), True),
        (steps(0.04, 0.04, 0.2, 0.04, 0.04, every=1), False),
    ],
)
def test_an_answer_stands_once_it_has_held_through_four_more_runs(history, stands):
    assert has_stood(history, is_narrow) == stands


@pytest.mark.parametrize("place", [0, 1])
def test_nothing_stands_while_the_surrogate_is_refuted(place):
    history = steps(0.04, 0.04)
    history[place] = history[place].model_copy(update={"is_refuted": True})
    assert not has_stood(history, is_narrow)


def test_a_refit_of_the_same_runs_confirms_nothing():
    history = with_step(steps(0.2), Step(runs=12, half_width=0.04))
    assert len(history) == 1 and not has_stood(history, is_narrow)


def test_the_interval_before_runs_that_were_predicted_may_be_twice_as_wide():
    history = steps(0.09, 0.03)
    assert not ProbabilityProgress(steps=history).has_converged(0.05)
    assert ProbabilityProgress(steps=history, predictions_held=True).has_converged(0.05)


def test_a_move_of_the_estimate_counts_as_width():
    history = [*steps(0.01), Step(runs=16, value=1.25e-3, half_width=0.01)]
    assert ProbabilityProgress(steps=history).confirmed_half_width == pytest.approx(0.2)
    assert ProbabilityProgress(steps=steps(None, 0.01)).confirmed_half_width == math.inf


@pytest.mark.parametrize(
    ("flag", "reason"),
    [
        ("exploration_open", "somewhere else"),
        ("is_untraced", "away from"),
        ("is_unaudited", "inside"),
    ],
)
def test_each_open_check_holds_a_study_up_and_is_named(flag, reason):
    assert ProbabilityGoal(PLAIN, ProbabilityProgress(steps=steps(0.01, 0.01))).is_settled
    goal = ProbabilityGoal(PLAIN, ProbabilityProgress(steps=steps(0.01, 0.01), **{flag: True}))
    assert not goal.is_settled and reason in goal.checking


def test_a_converged_probability_under_its_target_still_waits_for_the_search():
    progress = ProbabilityProgress(steps=steps(0.01, 0.01), target_search_open=True)
    assert not VerdictGoal(WITH_TARGET, progress).is_settled


def test_a_verdict_settles_a_wide_interval_unless_a_tolerance_was_given():
    progress = ProbabilityProgress(steps=steps(0.5, 0.5), verdict="not-met")
    precise = study_of("3 - x1", target={"probability": 0.01}, stop={"tolerance": 0.05})
    assert VerdictGoal(WITH_TARGET, progress).is_settled
    assert not VerdictGoal(compile_study(precise), progress).is_settled
