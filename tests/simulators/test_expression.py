import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from limen_simulators.protocol import SimulationError
from limen_syntax.expression import ExpressionError, parse
from limen_syntax.expression.parser import MAX_DEPTH, MAX_LENGTH
from tests.support.simulators import run_once, spec_of


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2 * 3^2 + 1", 19),
        ("-2^2", -4),
        ("2^3**2", 512),
        ("2^-1 * 4", 2),
        ("1 - 2 - 3 + 8 / 4 / 2", -3),
        ("1 / 2 + .5e1 + 1.", 6.5),
        ("2 − 3 × 2", -4),
        ("min(3, 1, 2) + max(4) + abs(-2) + sign(-7)", 6),
        ("log(exp(2)) + log10(1000) + sqrt(16)", 9),
        ("asin(1) + arccos(0) + atan2(1, 0) + tanh(atanh(0.5))", 1.5 * math.pi + 0.5),
        ("where(1 < 2 and 3 < 2 or 1 == 1, 5, 6)", 5),
        ("(1 < 2) + (2 <= 2) - (3 > 2 > 2)", 2),
        ("-(1 < 2)", -1),
        ("9^9^9^9", math.inf),
        ("1 / 0", math.inf),
    ],
)
def test_values(text, expected):
    assert parse(text).evaluate({}) == pytest.approx(expected)


_formulas = st.recursive(
    st.sampled_from(["x", "y", "2.0", "0.75", "x ** 2.0", "2.0 ** -y"]),
    lambda inner: st.one_of(
        st.tuples(inner, st.sampled_from("+-*"), inner).map(" ".join),
        inner.map("{} / y".format),
        inner.map("({})".format),
        inner.map("-{}".format),
    ),
)


@pytest.mark.slow
@settings(max_examples=50, derandomize=True, deadline=None, database=None)
@given(_formulas)
def test_precedence_is_pythons(text):
    values = {"x": 1.7, "y": -0.6}
    assert parse(text).evaluate(values) == pytest.approx(eval(text, dict(values)))


@pytest.mark.parametrize("name", ["E", "e", "pi", "lambda", "in", "σ", "σ₁", "min", "or", "温度"])
def test_a_users_name_wins(name):
    expression = parse(f"min(2 * {name}, 100)", known={name})
    assert expression.names == {name}
    assert expression.evaluate({name: np.array([1.0, 2.0])}).tolist() == [2, 4]


def test_pi_needs_no_value():
    assert parse("pi * r").names == {"r"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "but the expression ends"),
        ("2 x", "at character 3, but found 'x'"),
        ("(1 + 2", "')'"),
        ("1,5", "found ','"),
        ("sqr(2)", "did you mean sqrt"),
        ("where(1, 2)", "takes 3"),
        ("x.real", "found '.'"),
        ("__import__('os')", "no function __import__"),
        ("1e999", "too large"),
        ("(" * 5000 + "1" + ")" * 5000, "nested"),
        ("-" * 5000 + "1", "nested"),
        ("2^" * 5000 + "1", "nested"),
        ("1" + " " * MAX_LENGTH, "characters"),
    ],
    ids=lambda value: value[:20],
)
def test_errors(text, message):
    with pytest.raises(ExpressionError) as caught:
        parse(text)
    assert message in str(caught.value)


def test_long_and_deep_expressions_within_the_limits():
    assert parse(" + ".join(["x"] * 10_000)).evaluate({"x": 1.0}) == 10_000
    deepest = "0 or 1 and 0 < 1 + 1 * abs(" * MAX_DEPTH + "1" + ")" * MAX_DEPTH
    assert parse(deepest).evaluate({}) == 1


def test_outputs_may_use_each_other_in_any_order(tmp_path):
    spec = spec_of(tmp_path, kind="expression", outputs={"g": "10 - stress", "stress": "2 * x"})
    assert run_once(spec, {"x": 3.0}, tmp_path).outputs == {"g": 4.0, "stress": 6.0}


def test_a_value_outside_a_domain_is_a_failed_run(tmp_path):
    spec = spec_of(tmp_path, kind="expression", outputs={"g": "min(1, sqrt(x))"})
    with pytest.raises(SimulationError, match="g is nan") as caught:
        run_once(spec, {"x": -1.0}, tmp_path)
    assert caught.value.permanent


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("v[2]", 2),
        ("sum(v) + mean(v)", 8),
        ("max(-v, x - 9)", -1),
        ("sum(v^2 * x)", 42),
        ("sum(v > 1.5)", 2),
        ("where(soil == \"clay\", 1, 2) + (soil != 'sand')", 2),
    ],
)
def test_vectors_and_words_at_one_point_and_at_many(text, value):
    assert parse(text).evaluate({"v": [1, 2, 3], "x": 3, "soil": "clay"}) == value
    many = {"v": [np.full(3, k) for k in (1.0, 2.0, 3.0)], "x": 3, "soil": np.array(["clay"] * 3)}
    assert parse(text).evaluate(many).tolist() == [value] * 3
