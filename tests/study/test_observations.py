import csv
import io
import re

import pytest

from limen.files.export import evaluations_csv
from limen.study import Study
from tests.support.documents import STANDARD, problem_of, study_of

INPUTS = {"load": STANDARD, "depth": {"distribution": "exponential", "mean": 1}, "width": 2}
RUNS = [
    ({"load": -1234.5, "depth": 0.25, "width": 2.0}, {"g": 1.5}),
    ({"load": 3.0, "depth": 1e-3, "width": 2.0}, None),
]
PLAIN = "load,depth,g\n-1234.5,0.25,1.5\n3,1e-3,\n"


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", inputs=INPUTS, **fields):
        path = tmp_path / "runs.csv"
        path.write_bytes(text.encode(encoding))
        return study_of(inputs=inputs, observations=str(path), **fields).observed_runs()

    return read


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        PLAIN.replace("\n", "\r"),
        PLAIN.replace("load,depth,g", "Load [kN],depth (m),g [-]").replace(",", "\t"),
        PLAIN.replace("g\n", "g\nN/m^2,1/s,[-]\n") + "End of the runs",
        "run,load,depth,g\n#1,-1234.5,0.25,1.5\n#2,3,1e-3,\n",
        PLAIN.replace(",", "\t"),
        PLAIN.replace(",", ";").replace(".", ","),
        "sep=;\n" + PLAIN.replace(",", ";"),
        "Runs of load depth g, in March\n\n,,\n" + PLAIN.replace("\n", "\n,,\n"),
        PLAIN.replace("load,depth,g", " Load , DEPTH,G"),
        'g,note,width,depth,load\n1.5,"a, b",2,0.25,"-1,234.5"\n#N/A,,2,1D-03,3\n',
        "load;depth;g\n−1.234,5;0,25;1,5\n3;1,0E-03;NaN\n",
        "# load  depth g\n -1234.5  0.25 1.5\n# a comment\n 3 0.001 nan\n",
        "load,depth,g\n-1234.5,0.25,1.5,,\nload,depth,g\n3,1e-3\n",
    ],
)
def test_ordinary_files(read, text):
    assert read(text) == RUNS


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])
def test_encodings(read, encoding):
    assert read("Größe,g\n1,2\n", encoding, {"Größe": STANDARD}) == [({"Größe": 1}, {"g": 2})]


def test_a_code_page_is_told_by_the_names_and_a_stray_byte_is_harmless(read):
    runs = [({"сила": 1}, {"g": 2})]
    assert read("сила,g\n1,2\n", "cp1251", {"сила": STANDARD}) == runs
    stray = "сила,g,note\n1,2,".encode().decode("latin-1") + "\xe9"
    assert read(stray, "latin-1", {"сила": STANDARD}) == runs


def test_names_that_differ_only_in_case(read):
    inputs = {"E": STANDARD, "e": STANDARD}
    assert read("e,E,g\n1,2,3\n", inputs=inputs) == [({"E": 2, "e": 1}, {"g": 3})]
    assert "found no E" in problem_of(read, "e,g\n1,3\n", inputs=inputs)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("load,g\n1,2\n", "found no depth among load, g"),
        ("load,depth,h\n1,2,3\n", "found no g"),
        ("load,depth,g,g\n1,2,3,4\n", "which column is g"),
        ("load kN depth m g\n1 2 3\n", "line 2 has 3 cells, but the header has 5"),
        ("load,depth,g\n1,5,2,3\n", "line 2 has 4 cells"),
        ("load,depth,g\n1,2,3\n,2,3\n", "line 3: the input load has no value"),
        ("load,depth,g\n1,2,3 mm\n", "g: '3 mm' is not a number"),
        ("load,depth,g\n1,-200,3\n", "depth is -200, far from its distribution"),
        ("load,depth,width,g\n1,2,5,3\n", "holds it at 2"),
        ("load\tdepth\tg\n1,234\t2\t3\n", "decimal mark or a thousands separator"),
        ("load;depth;g\n1.234;2,5;3\n", "decimal mark or a thousands separator"),
        ("load;depth;g\n1.5;2;3\n2,5;2;3\n3,5;2;3\n", "1.5 has another decimal mark"),
        ("load;depth;g\n1.5;2,5;3,125\n", "write 3,1250 or 3125"),
        ("load;depth;g\n1.5;2,5;3.125\n", "write 3.1250 or 3125"),
        ('load,depth,g,note\n1,2,3,"open\n4,5,6,x\n', "quote"),
    ],
)
def test_a_doubtful_file_is_refused_with_its_cause(read, text, cause):
    problem = problem_of(read, text)
    assert problem.startswith("observations: runs.csv: ")
    assert cause in problem


def test_a_run_may_lie_a_little_beyond_a_laws_bounds(read):
    assert read("load,depth,g\n1,-2,3\n") == [({"load": 1, "depth": -2, "width": 2}, {"g": 3})]


def test_inline_rows():
    rows = [{"load": -1234.5, "depth": 0.25, "g": 1.5}, {"load": 3, "depth": 1e-3, "g": None}]
    assert study_of(inputs=INPUTS, observations=rows).observed_runs() == RUNS
    assert problem_of(observations=[{"x": 1, "h": 2}]).startswith("observations.0: found no g")
    assert problem_of(observations=[{"x": "one", "g": 2}]).startswith("observations.0.x: must be")


def test_a_file_can_be_written_into_the_study(tmp_path):
    (tmp_path / "runs.csv").write_text(PLAIN)
    study = study_of(inputs=INPUTS, observations=str(tmp_path / "runs.csv"))
    sent = Study.model_validate_json(study.with_inline_observations().model_dump_json())
    assert (sent.local_references(), sent.observed_runs()) == ([], RUNS)


def item(state, inputs, outputs=None, error=None):
    fields = {"id": 7, "round": 1, "attempts": 1, "node": "a", "started_at": "2026-01-01T00:00:00Z"}
    return {**fields, "state": state, "inputs": inputs, "outputs": outputs, "error": error}


@pytest.mark.parametrize(("name", "output"), [("x", "g"), ("state", "error"), ("id", "State")])
def test_an_export_reads_back_whole(read, name, output):
    points = [{name: x} for x in (0.1 + 0.2, -1.234, 3.0, 4.0)]
    items = [
        item("succeeded", points[0], {output: -1e-300, "other": 2.0}),
        item("failed", points[1], error='line one\n"two", 1,5; three'),
        item("running", points[2]),
        item("cancelled", points[3]),
    ]
    text = "".join(evaluations_csv([name], items))
    runs = read(text, inputs={name: STANDARD}, failure=f"{output} < 0")
    assert runs == [(points[0], items[0]["outputs"]), (points[1], None)]


@pytest.mark.parametrize(
    "text", ["=1+1", "+1+1", "-1+1", "@SUM(1)", "\t=1", " =1", "a;=1", "a\n=1"]
)
def test_no_text_in_an_export_starts_a_formula(text):
    exported = "".join(evaluations_csv(["x"], [item("failed", {"x": -1.5}, {text: 1.0}, text)]))
    cells = [cell for row in csv.reader(io.StringIO(exported)) for cell in row]
    pieces = [piece.strip() for cell in cells for piece in re.split("[;\n]", cell)]
    assert [piece for piece in pieces if piece.startswith(tuple("=+-@"))] == ["-1.5"]
