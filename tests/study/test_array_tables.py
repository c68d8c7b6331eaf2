"""Arrays and seeds in tables: as people type them, and from an export back into a study."""

import io
import math
import random

import numpy as np
import openpyxl
import pandas as pd
import pytest

from limen import Study, StudyError
from limen.files.array_cells import read_array
from limen.files.export import evaluations_csv, table_rows
from limen_syntax.arrays import OutputError, bounded
from tests.support.studies import NORMAL


def study_of(observations):
    rig = {"kind": "external", "name": "rig"}
    return Study(
        inputs={"x": NORMAL}, simulator=rig, failure="max(a) > 9", observations=observations
    )


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "runs.csv").write_text(text, encoding="utf-8")
        study = study_of(str(tmp_path / "runs.csv"))
        runs = study.observed_runs()
        sent = Study.received(study.with_inline_observations().model_dump_json(), "json")
        assert sent.observed_runs() == [
            (point, its and {name: bounded(x) for name, x in its.items()}) for point, its in runs
        ]
        return runs

    return read


@pytest.mark.parametrize(
    ("cell", "array"),
    [
        ("[1.5,null,-Infinity]", [1.5, None, -math.inf]),
        ("[ 1.  -2.5e-03  nan]", [1, -0.0025, None]),
        ("[[1 2]\n [3 4]]", [[1, 2], [3, 4]]),
        ("[1,5; −2; 1.234,5]", [1.5, -2, 1234.5]),
        ("[1, 2,]", [1, 2]),
        ("{'line 3': 1, top: None, \"a;b\": 2}", {"line 3": 1, "top": None, "a;b": 2}),
        ("['n', 's']", ["n", "s"]),
    ],
)
def test_an_array_in_a_cell_is_read(cell, array):
    assert read_array(cell) == array


@pytest.mark.parametrize(
    ("cell", "words"),
    [
        ("[1,5, 2,5]", "decimal commas"),
        ("[1,5 2,5]", "decimal commas"),
        ("[1 2 ... 9]", "shortened"),
        ("[1, 2", "cut short"),
        ("[1,, 2]", "empty entry"),
        ("[1] [2]", "after its closing bracket"),
        ("[1, 2 mm]", "'mm' is not a number"),
        ("[1:3]", "':' is not a number"),
        ("{line 3: 1}", "in quotes"),
        ("{a: 1, a: 2}", "one number after the label 'a'"),
        ("[" * 10_000, "two dimensions"),
        # Work that grew with the square of the length would not end on these.
        ("[" + "9" * 200_000 + "x]", "is not a number"),
        ("[" + "“" * 500_000 + "]", "cut short"),
    ],
    ids=lambda text: text[:20],
)
def test_a_doubtful_cell_is_refused(cell, words):
    with pytest.raises(OutputError, match=words):
        read_array(cell)


@pytest.mark.parametrize(
    ("text", "output"),
    [
        ("x,a[1],a[2],a[3]\n1,4,,6", [4, None, 6]),
        ("x,a[1],a[2],a[3]\n1,4,5,", [4, 5]),
        ("x;A[1] [mm];A[0] [mm]\n1;5,5;4", [4, 5.5]),
        ("x,a[1][mm],a[2][mm]\n1,4,5", [4, 5]),
        ("x,a[north],a[south]\n1,4,5", {"north": 4, "south": 5}),
        ("x,a[10],a[20]\n1,4,5", {"10": 4, "20": 5}),
        ("x\ta[1,1]\ta[1,2]\ta[2,1]\ta[2,2]\n1\t4\t5\t6\t", [[4, 5], [6, None]]),
        ('x,a\n1,"[4, 5]"', [4, 5]),
        ("x,a,a[1],a[2]\n1,,4,5", [4, 5]),
        ("x,a[mm]\n1,4", 4),
        ("x,A[1],a[2],note[1],note[1]\n1,4,5,,", [4, 5]),
    ],
)
def test_an_array_in_a_table_is_read(read, text, output):
    assert read(text) == [({"x": 1}, {"a": output})]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x,a[1],a[1]\n1,4,5", r"found no a among x, a\[1\], a\[1\]"),
        ("x,a[1],a[2]\n1,4,five", "line 2: a: 'five' is not a number"),
        ("x,a\n[1],4", "line 2: x: .* is not a number"),
        ("x,a,run_seed\n1,4,1.5", "run_seed must be a whole number"),
    ],
)
def test_a_doubtful_table_is_refused(read, text, words):
    with pytest.raises(StudyError, match=words):
        read(text)


def test_letter_case_tells_arrays_apart_where_it_must(read):
    assert read("x,a[1],A[1],B,b[1]\n1,2,3,4,5")[0][1] == {"a": [2], "A": [3], "B": 4, "b": [5]}


def random_output(rng, form):
    def entries(count):
        return [1.0, *(rng.choice([None, math.inf, rng.gauss(0, 1e3)]) for _ in range(count))]

    labels = ["7", "1", 'say "x"', "a;=b", "[mm]", " µ, "]
    return {
        "history": entries(rng.randrange(5)),
        "long": entries(1000),
        "matrix": [entries(2) for _ in range(rng.randint(1, 3))],
        "series": dict(zip(labels, entries(5), strict=True)),
        "frame": {row: dict(zip(labels, entries(5), strict=True)) for row in "01"},
        "mixed": rng.choice([2.5, entries(1)]),
    }[form]


def exported(outputs):
    return [
        {"id": n, "state": "succeeded", "inputs": {"x": n / 7, "run_seed": 2**31 - n}}
        | {"outputs": {"a": bounded(output), "node": ["n", "s;t"]}}
        for n, output in enumerate(outputs, 1)
    ]


@pytest.mark.parametrize("form", ["history", "long", "matrix", "series", "frame", "mixed"])
def test_an_export_reads_back_as_the_same_runs(read, form):
    rng = random.Random(0)
    outputs = [random_output(rng, form) for _ in range(6)]
    runs = exported(outputs)
    found = read("".join(evaluations_csv(["x", "run_seed"], runs)))
    assert [point for point, _ in found] == [run["inputs"] for run in runs]
    assert [its for _, its in found] == [{"a": x, "node": ["n", "s;t"]} for x in outputs]


@pytest.mark.slow
def test_a_run_of_a_hundred_thousand_values_reads_back(read):
    values = np.random.default_rng(0).normal(size=100_000).tolist()
    [(_, outputs)] = read("".join(evaluations_csv(["x"], exported([values]))))
    assert outputs["a"] == values


def test_a_frame_and_a_workbook_hold_arrays(tmp_path):
    outputs = [[1.0, None, 3.0], [4.0]]
    header, *rows = table_rows(["x", "run_seed"], exported(outputs))
    frame = pd.DataFrame(rows, columns=header)
    frame.to_excel(tmp_path / "runs.xlsx", index=False)
    assert openpyxl.load_workbook(tmp_path / "runs.xlsx").active["F1"].value == "a[1]"
    cells = pd.DataFrame({"x": [0, 1], "a": [np.array(outputs[0], dtype=float), (4,)]})
    saved = pd.read_csv(io.StringIO(cells.assign(a=outputs).to_csv(index=False)))
    for observations in (frame, str(tmp_path / "runs.xlsx"), cells, saved):
        assert [its["a"] for _, its in study_of(observations).observed_runs()] == outputs


def test_inline_arrays_are_checked():
    [(_, outputs)] = study_of([{"x": 0, "a": pd.Series({"top": 1})}]).observed_runs()
    assert outputs == {"a": {"top": 1}}
    for row, words in (({"a": [[1], [2, 3]]}, "rows of 1 and of 2"), ({"x": {"a": 1}}, "a number")):
        with pytest.raises(ValueError, match=words):
            study_of([{"x": 0, "a": [1]} | row])
