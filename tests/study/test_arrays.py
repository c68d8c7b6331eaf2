"""Formulas over outputs that are arrays, and the axes that label them."""

import math

import numpy as np
import pandas as pd
import pytest

from limen import Planner, PlanningError, Study, StudyError
from tests.support.planning import NORMAL

RUN = {
    "sway": [0.1, -0.7, 0.4],
    "loading": {"L1": 80.0, "L2": None, "L3": 120.0},
    "ratings": {"L3": 200.0, "L2": 1.0, "L1": 100.0},
    "pressure": [[30.0, 25.0], [22.0, 18.0]],
    "hour": [0.0, 6.0],
    "node": ["north", "south"],
    "demand": [1.0, 2.0],
    "crack": [1.0, 2.0],
    "x": 2.0,
}
AXES = {"pressure": ["hour", "node"], "demand": "hour", "crack": "hour"}


def study(failure, **fields):
    return Study(inputs={"x": NORMAL}, failure=failure, seed=0, **fields)


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("max(abs(sway))", 0.7),
        ("min(sway) * x", -1.4),
        ("sway[3]", 0.4),
        ("sum(loading)", 200),
        ("mean(loading)", 100),
        ("max(loading / ratings)", 0.8),
        ('loading["L3"]', 120),
        ("sum(loading > 100)", 1),
        ("max(sway, loading, 130)", 130),
        ("pressure[2, 1]", 22),
        ('pressure[1, "south"]', 25),
        ("min(pressure[1])", 25),
        ("max(pressure * demand)", 44),
        ("max(crack * sway)", 0.1),
        ("sway[4]", math.nan),
        ('loading["L2"]', math.nan),
        ("max(sqrt(sway))", math.nan),
    ],
)
def test_a_formula_of_arrays_has_its_value(formula, value):
    failure = study(f"{formula} < 0", axes=AXES).failure_criterion()
    assert float(failure.margin(RUN)) == pytest.approx(value, nan_ok=True)


def test_an_array_that_a_run_lacks_is_no_value():
    failure = study("min(pressure) < 0", axes=AXES).failure_criterion()
    assert np.isnan(failure.margin({"pressure": math.nan}))


def test_a_vector_with_no_axis_goes_along_the_dimension_that_it_fits():
    failure, table = study("sum(p * v) < 0").failure_criterion(), np.arange(6.0).reshape(2, 3)
    for vector, expected in ([1, 2, 3], table @ [1, 2, 3]), ([1, 2], [1, 2] @ table):
        assert failure.margin({"p": table.tolist(), "v": vector}) == expected.sum()


@pytest.mark.parametrize(
    ("failure", "fields", "words"),
    [
        ("sway > 1", {}, "an array is not one number; take its max"),
        ("sway[7] > 1", {}, r"sway has 3 values, so no sway\[7\]"),
        ("max(sway / demand) > 1", {}, "joins arrays of 3 and 2 values"),
        ("max(loading / other) > 1", {}, "one lacks 'L2'"),
        ("max(sway) > 1", {"axes": {"sway": "hour"}}, "3 values along hour, which has 2"),
        ("max(sway) > 1", {"axes": {"sway": "t"}}, "has the axis t, but no such output"),
        ("max(pressure) > 1", {"axes": {"pressure": "hour"}}, r"2 dimension\(s\), but 1 in axes"),
        ("max(crack) > 1", {"axes": {"crack": "node"}, "time": "node"}, "not numbers in rising"),
    ],
)
def test_a_misused_array_is_refused_and_nothing_is_lost(failure, fields, words):
    planner = Planner(study(failure, **fields))
    outputs = {name: x for name, x in RUN.items() if name != "x"} | {"other": {"L1": 1, "L3": 2}}
    with pytest.raises(PlanningError, match=words):
        planner.tell(planner.ask(1), [outputs])
    assert planner.rounds == 0


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"axes": {"x": "t"}}, "is not an output"),
        ({"axes": {"g": ["t", "t"]}}, "twice"),
        ({"time": "x"}, "neither an axis nor an output"),
    ],
)
def test_axes_that_cannot_be_right_are_refused_at_once(fields, words):
    with pytest.raises((StudyError, ValueError), match=words):
        study("max(g) > 1", **fields)


def test_a_planner_takes_arrays_in_every_form():
    planner = Planner(study('sum(g) + f["6", "b"] > 9', axes={"f": ["t", "n"]}, time="t"))
    points = planner.ask()
    forms = [np.array, list, tuple, pd.Series, lambda values: dict(enumerate(values))]
    results = [
        {
            "g": forms[index % 5]([point["x"], point["x"]]),
            "f": pd.DataFrame({"a": [0, 0], "b": [0, point["x"]]}, index=[0, 6]),
        }
        for index, point in enumerate(points)
    ]
    planner.tell(points, results)
    assert planner.predict([{"x": 1}])[0].margin == pytest.approx(6, abs=1e-3)
