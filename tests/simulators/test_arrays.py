"""The one form of an output, from all that a function may return."""

import json
import math

import numpy as np
import pandas as pd
import pytest

from limen_syntax.arrays import (
    MAX_VALUES,
    OutputError,
    as_array,
    as_output,
    bounded,
    check_size,
    has_value,
    unbounded,
)

FRAME = pd.DataFrame({"a": [1, 2], "b": [np.nan, 4.5]}, index=[0, 3600])


@pytest.mark.parametrize(
    ("value", "form"),
    [
        (np.float32(1.5), 1.5),
        (np.array(2), 2.0),
        (True, 1.0),
        ((1, None, math.nan, -math.inf), [1.0, None, None, -math.inf]),
        (range(2), [0.0, 1.0]),
        (np.ma.array([1, 2], mask=[False, True]), [1.0, None]),
        (np.eye(2), [[1.0, 0.0], [0.0, 1.0]]),
        ([np.arange(2), (2, 3)], [[0.0, 1.0], [2.0, 3.0]]),
        ({7: 1, ("a", 2): np.nan}, {"7": 1.0, "a, 2": None}),
        (pd.Series([1, None], index=[4, 9], dtype="Int64"), {"4": 1.0, "9": None}),
        (FRAME, {"0": {"a": 1.0, "b": None}, "3600": {"a": 2.0, "b": 4.5}}),
        ({"n": [1, 2]}, {"n": {"0": 1.0, "1": 2.0}}),
        ([{"a": 1}, {"b": 2}], {"0": {"a": 1.0, "b": None}, "1": {"a": None, "b": 2.0}}),
        (np.array(["n", "s"]), ["n", "s"]),
        (pd.Index(["n", "s"]), ["n", "s"]),
        ([], []),
    ],
)
def test_what_a_function_returns_has_one_form(value, form):
    assert repr(as_output(value)) == repr(form)
    assert repr(as_output(form)) == repr(form)
    assert unbounded(json.loads(json.dumps(bounded(form), allow_nan=False))) == form


@pytest.mark.parametrize(
    ("value", "words"),
    [
        ([[1, 2], [3]], "rows of 2 and of 1"),
        ([[1], 2], "mixes numbers and rows"),
        (np.zeros((2, 2, 2)), "3 dimensions"),
        ([[[1]]], "more than two dimensions"),
        (np.broadcast_to(0.0, (10**6, 10**6)), "1,000,000,000,000 values"),
        ([[0.0] * 1000] * 1000, "1,000,000 values"),
        ([1, "2"], "'2', which is not a real number"),
        ("1.5", "not a real number"),
        (np.array([1j]), "not a real number"),
        (np.array([1], dtype="timedelta64[ns]"), "durations"),
        (pd.Series([1, 2], index=["a", "a"]), "'a' twice"),
        ({1: 0, "1": 0}, "'1' twice"),
    ],
)
def test_what_is_no_output_is_refused_with_the_cause(value, words):
    with pytest.raises(OutputError, match=words):
        as_output(value)


def test_an_output_gives_its_numbers_and_labels():
    values, labels = as_array(as_output(FRAME))
    np.testing.assert_array_equal(values, FRAME.to_numpy())
    assert labels == (("0", "3600"), ("a", "b"))
    assert as_array([[1.0, None]]).labels == (None, None)
    assert as_array(2.0).values.shape == ()
    assert as_array(["n", "s"]).labels == (("n", "s"),)


def test_an_array_with_nothing_in_it_has_no_value():
    assert not any(map(has_value, (math.nan, [], [None], {"a": {"b": None}})))
    assert has_value([None, 0.0])


def test_the_limit_is_of_all_outputs_together():
    check_size({"a": [0.0] * MAX_VALUES})
    with pytest.raises(OutputError, match="250,001 values"):
        check_size({"a": [0.0] * MAX_VALUES, "b": 1.0})
