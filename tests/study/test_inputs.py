"""Inputs as they are typed and saved: what is read, and what is said of a mistake."""

import json

import openpyxl
import pytest

from limen.files.export import evaluations_csv
from limen.review.summaries import summarise
from limen.study import Study
from tests.support.documents import ANY_SIMULATOR, STANDARD, problem_of, schema_validator, study_of

SOIL = {"distribution": "discrete", "values": ["sand", "clay"], "probabilities": [0.7, 0.3]}
LOADS = {**STANDARD, "size": 3, "unit": "kN", "description": "axle loads (static)"}
MATRIX = [[1, 0.3, 0], [0.3, 1, 0.5], [0, 0.5, 1]]
THREE = dict.fromkeys("abc", STANDARD)


def field(points, **fields):
    return {
        **STANDARD,
        "field": {"points": points, "covariance": "matern52", "length": 1, **fields},
    }


@pytest.fixture
def saved(tmp_path):
    def save(content):
        if isinstance(content, str):
            (tmp_path / "table.csv").write_text(content)
            return str(tmp_path / "table.csv")
        book = openpyxl.Workbook()
        book.active.append(["Notes on the tests"])
        sheet = book.create_sheet("results")
        for row in content:
            sheet.append(row)
        book.save(tmp_path / "table.xlsx")
        return str(tmp_path / "table.xlsx")

    return save


@pytest.mark.parametrize(
    ("fields", "problem"),
    [
        ({"distribution": "burr", "c": 2}, "x.distribution: 'burr' is not known"),
        ({"distribution": "scipy", "name": "kstest"}, "not a distribution of scipy.stats"),
        ({"distribution": "scipy", "name": "burr"}, "takes the parameters c, d, [loc], [scale]"),
        ({"distribution": "scipy", "name": "kstwo", "parameters": {"n": 9}}, "too slow"),
        ({**SOIL, "probabilities": [0.7, 0.2]}, "x.probabilities: must sum to 1, not 0.9"),
        ({**SOIL, "values": ["sand", "clay\nsilt"]}, "x.values.1: a word is one line"),
        ({**SOIL, "values": ["sand", 2]}, "all numbers or all words"),
        (
            {"distribution": "normal", "quantiles": {0.05: 1}},
            "x.quantiles: give two, or one beside",
        ),
        ({"distribution": "lognormal", "quantiles": {0.05: -1, 0.5: 1}}, "no lognormal"),
        (
            {"distribution": "weibull", "data": [-1, 2, 3]},
            "x.data: a weibull distribution lies above",
        ),
        ({"distribution": "normal", "data": [1, 2]}, "at least 3 values"),
        ({"distribution": "normal", "data": [1, 2, 4], "mean": 2}, "x.mean: is fitted"),
        ({**STANDARD, "mean": "x + 1"}, "cannot depend on itself: x → x"),
        (
            {**STANDARD, "mean": "yy"},
            "x.mean: must be a number or a formula, but yy is not an input",
        ),
        (
            {**STANDARD, "std": "5 + y"},
            "x.std: is invalid with a probability of about 3e-07: at y = -5",
        ),
        ({**STANDARD, "mean": "soil"}, "x.mean: a word can only be compared"),
        ({**STANDARD, "mean": 'soil == "caly"'}, "did you mean clay?"),
        ({**LOADS, "correlation": -0.6}, "x.correlation: the correlations among x[1], x[2], x[3]"),
        ({**LOADS, "size": 199}, "make 201 random variables"),
        (field([0, 1], modes=3), "x.field.modes: may be at most the number of points"),
        (field([[0, 1], [1]]), "same number of coordinates"),
        (field(list(range(20_001))), "x.field.points"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_wrong_input_is_refused_by_name(fields, problem):
    assert problem in problem_of(inputs={"x": fields, "y": STANDARD, "soil": SOIL})


def test_a_formula_that_is_invalid_only_where_there_is_no_mass_is_accepted():
    space = study_of(inputs={"x": {**STANDARD, "std": "8 + y"}, "y": STANDARD}).input_space()
    near, far = space.to_physical([[1, 2], [1, -9]])[:, 0]
    assert near == 10 and 0 < far < 20


@pytest.mark.parametrize(
    ("failure", "problem"),
    [("loads > g", "a vector is not one number"), ("loads[4] > g", "loads has 3 values")],
)
def test_a_vector_is_not_taken_for_a_number(failure, problem):
    assert problem in problem_of(inputs={"loads": LOADS}, failure=failure)


@pytest.mark.parametrize(
    "content",
    [
        "1,0.3,0\n0.3,1,0.5\n0,0.5,1\n",
        "1\n0.3 1\n0 0.5 1\n",
        "Correlations\n\n;c;a;b\nc;1;0;0,5\na;0;1;0,3\nb;0,5;0,3;1\n",
        '"a" "b" "c"\n"a" 1 0.3 0\n"b" 0.3 1 0.5\n"c" 0 0.5 1\n',
        "a,b,c\n1,0.3,0\n,1,0.5\n,,1\n",
        "c,b,a,name\n0,0.3,1,a\n0.5,1,0.3,b\n1,0.5,0,c\n",
        "name,a,b,c,Remarks\nb,0.3,1,0.5,ok\na,1,0.3,0,ok\nc,0,0.5,1,ok\n",
        "Site report,,\n,,\n１,０．３,0\n0.3,1,0.5\n0,0.5,1\n",
        [[None, "a", "b", "c"], ["a", 1], ["b", 0.3, 1], ["c", 0, 0.5, 1]],
    ],
)
def test_a_correlation_matrix_from_a_file(saved, content):
    study = study_of(inputs=THREE, correlations=[{"between": [*"abc"], "copula": saved(content)}])
    assert study.input_space().correlation.tolist() == MATRIX


@pytest.mark.parametrize(
    ("measure", "problem"),
    [
        ({"spearman": -0.49}, "make a valid matrix, but no Gaussian copula has them"),
        ({"spearman": -0.51}, "not positive definite"),
        ({"pearson": [[1, 0.3, 0], [0.2, 1, 0], [0, 0, 1]]}, "symmetric, but row 2, column 1"),
        ({"pearson": [[1, 0.3], [0.3, 1]]}, "has 2 rows, but between names 3"),
    ],
)
def test_a_wrong_matrix_is_refused_for_what_it_is(measure, problem):
    assert problem in problem_of(inputs=THREE, correlations=[{"between": [*"abc"], **measure}])


@pytest.mark.parametrize(
    ("content", "column"),
    [
        ("31.5\n34\n38\n", None),
        ("31.5, 34, 38", None),
        ("strength\n31,5\n34\n38\n", None),
        ("Series 3\nspecimen,strength\n1,31.5\n2,34\n3,\n4,38\nMean,34.5\n", None),
        ("id;Strength [MPa];mass\nA;31,5;2\nB;34;3\nC;38;2\nTotal;103,5;7\n", "strength"),
        ("2 31.5\n3 34\n2 38\n", 2),
        ([["mass", "strength"], [2, 31.5], [3, 34], [2, 38]], "strength"),
    ],
)
def test_data_from_a_file_are_written_into_the_study(saved, content, column):
    study = study_of(
        inputs={"x": {"distribution": "normal", "data": saved(content), "column": column}}
    )
    assert study.inputs["x"].data == [31.5, 34, 38]
    assert Study.received(study.model_dump_json(), "json") == study


@pytest.mark.parametrize(
    "content",
    [
        "0,0.5\n1,2\n4,2\n",
        "node,X [m],Y [m],E\n1,0,0.5,9\n2,1,2,9\n3,4,2,9\n",
        "% mesh of the slope\n% x y\n0 0.5\n1 2\n4 2\n",
        "id;east;north\n1;0;0,5\n2;1;2\n3;4;2\n",
    ],
)
def test_a_mesh_from_a_file(saved, content):
    study = study_of(inputs={"x": field(saved(content))})
    assert study.inputs["x"].field.points == [[0, 0.5], [1, 2], [4, 2]]


@pytest.mark.parametrize(
    ("make", "content", "problem"),
    [
        (field, "1,0.0,0.5\n2,1.0,2\n3,4.0,2\n", "head them x, y and z"),
        (field, "0,5\n1,5\n2,5\n", "give it a header"),
        (field, "x,y\n0,1\n2,\n", "line 3 lacks a coordinate"),
        (
            lambda path: {"distribution": "auto", "data": path},
            "a,b\n1,2\n3,4\n",
            "name one with column",
        ),
        (lambda path: {"distribution": "auto", "data": path}, "a\n1\n2\n~4\n5\n", "line 4"),
        (lambda path: {"distribution": "auto", "data": path}, "a\n~4\n1\n2\n5\n", "line 2"),
        (lambda path: {"distribution": "auto", "data": path}, "a\n4 MPa\n1\n2\n5\n", "line 2"),
    ],
)
def test_a_doubtful_file_of_numbers_is_refused(saved, make, content, problem):
    assert problem in problem_of(inputs={"x": make(saved(content))})


def test_a_cell_far_from_a_workbooks_table_is_refused_and_takes_no_gigabytes(saved):
    path = saved([["strength"], [1], [2], [4]])
    book = openpyxl.load_workbook(path)
    book["results"]["ZZ140000"] = "x"
    book.save(path)
    problem = problem_of(inputs={"x": {"distribution": "normal", "data": path}})
    assert "clear any cell far from the table" in problem


def test_a_study_from_someone_else_opens_no_file(saved):
    path = saved("1,0.5\n0.5,1\n")
    for fields in (
        {"inputs": {"x": {"distribution": "normal", "data": path}}},
        {"inputs": {"x": field(path)}},
        {"inputs": {"x": {**STANDARD, "size": 2, "correlation": path}}},
        {"inputs": THREE, "correlations": [{"between": ["a", "b"], "pearson": path}]},
    ):
        text = json.dumps({"simulator": ANY_SIMULATOR, "failure": "g < 0", **fields})
        assert "may not name a file" in problem_of(Study.received, text, "json")
        schema_validator().validate(json.loads(text))


def test_files_are_sought_beside_the_study(tmp_path):
    (tmp_path / "tests.csv").write_text("31\n34\n38\n")
    text = "inputs: {x: {distribution: normal, data: tests.csv}}\nfailure: x < 20\n"
    (tmp_path / "study.yaml").write_text(f"{text}simulator: {json.dumps(ANY_SIMULATOR)}")
    [summary] = summarise(Study.load(tmp_path / "study.yaml")).items
    assert summary.notes[0] == "Fitted to 3 values from 31 to 38: mean 34.33, std 2.867."


def test_the_schema_lets_failure_be_left_out_only_where_a_study_does():
    bare = {"inputs": THREE, "simulator": ANY_SIMULATOR}
    bare["correlations"] = [{"between": [*"abc"], "pearson": MATRIX}]
    is_valid = schema_validator().is_valid
    assert is_valid(bare | {"no_value": "failure"})
    assert is_valid(bare | {"outcomes": [{"contains": "diverged", "means": "failure"}]})
    assert not is_valid(bare | {"no_value": "safe"})


RUNS = [({"x": x}, {"g": 3 - x}) for x in (0.5, 1.0, 2.0)]


@pytest.mark.parametrize(
    "content",
    [
        [["Earlier runs"], [], ["x", "g"], [0.5, 2.5], [1, 2], [2, 1]],
        '"x" "g"\n"1" 0.5 2.5\n"2" 1 2\n"7" 2 1\n',
        "x,g\n1,0.5,2.5\n2,1,2\n3,2,1\n",
        '"","x","g"\n"1",0.5,2.5\n"2",1,2\n"3",2,1\n',
        "% Model: beam.mph\n% x g\n0.5 2.5\n1 2\n2 1\n",
        "%x,g\n0.5,2.5\n1,2\n2,1\n",
        "case,x,g\nmin,0.5,2.5\nusual,1,2\nmax,2,1\n",
    ],
)
def test_observations_as_other_programs_save_them(saved, content):
    study = study_of(observations=saved(content))
    assert (study.observed_runs(), study.observation_notes()) == (RUNS, [])


def test_a_row_of_totals_is_left_out_and_noted(saved):
    study = study_of(observations=saved("case,x,g\nA,0.5,2.5\nB,1,2\nC,2,1\nTotal,3.5,5.5\n"))
    assert study.observed_runs() == RUNS
    assert study.observation_notes() == ['line 5, "Total", is left out of the observations']


def test_an_export_keeps_words_vectors_units_infinities_and_meanings(saved):
    fields = {"inputs": {"soil": SOIL, "loads": LOADS}, "units": {"g": "mm", "G": "GPa"}}
    point = {"soil": "clay", "loads": [0.1, -2.0, 3.0]}
    ends = [
        {"state": "succeeded", "outputs": {"g": 1.7976931348623157e308, "G": 2.0}},
        {"state": "failed", "means": "failure", "cause": "rule"},
        {"state": "failed", "means": "safe", "cause": "simulator"},
        {"state": "failed", "cause": "time-limit"},
        {"state": "failed", "cause": "simulator"},
    ]
    items = [{"id": 1, "inputs": point, **end} for end in ends]
    text = "".join(evaluations_csv([*point], items, study_of(**fields).model_dump(mode="json")))
    assert "loads[2] [kN] (axle loads static),loads[3]" in text and ",g [mm],G [GPa]," in text
    study = study_of(observations=saved(text), **fields)
    results = [{"g": float("inf"), "G": 2}, "failure", "safe", "unknown", None]
    assert study.observed_runs() == [(point, result) for result in results]
    sent = Study.received(study.with_inline_observations().model_dump_json(), "json")
    assert [result for _, result in sent.observed_runs()] == [ends[0]["outputs"], *results[1:]]
