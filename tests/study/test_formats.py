import json

import pytest

from limen.study import Study
from tests.support.documents import problem_of

FIELDS = {
    "name": "Träger",
    "inputs": {
        "E": {"distribution": "lognormal", "mean": 3e7, "cov": 0.2, "truncate": [1e6, None]},
        "no": 10,
    },
    "simulator": {"kind": "expression", "outputs": {"g": "E - no"}},
    "failure": "g < 0",
}
YAML = """name: Träger
inputs:
  E: {distribution: Lognormal, mean: 3e7, cov: .2, truncate: [1e6, null]}
  no: 010
simulator: {kind: expression, outputs: {g: E - no}}
failure: g < 0
"""
TOML = """name = "Träger"
failure = "g < 0"
simulator = {kind = "expression", outputs = {g = "E - no"}}
[inputs]
E = {distribution = "lognormal", mean = 3e7, cov = 0.2, truncate = [1e6, inf]}
no = 10
"""
TEXTS = {"yaml": YAML, "toml": TOML, "json": json.dumps(FIELDS, indent=1, ensure_ascii=False)}


@pytest.mark.parametrize("format", TEXTS)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_every_format_and_encoding_gives_the_same_study(tmp_path, format, encoding):
    path = tmp_path / f"study.{format.upper()}"
    path.write_bytes(TEXTS[format].replace("\n", "\r\n").encode(encoding))
    assert Study.load(path) == Study(**FIELDS)


@pytest.mark.parametrize(
    ("format", "text", "cause"),
    [
        ("yaml", YAML.replace("no: 010", "E: 1"), 'line 4, column 3: "E" is given twice'),
        ("json", '{"inputs": {"E": 1, "E": 2}}', '"E" is given twice'),
        ("toml", TOML + "E = 1", "Cannot overwrite"),
        ("yaml", YAML.replace("cov: .2", "cov: 0,2"), "decimal point"),
        ("yaml", YAML.replace("  no", "\tno"), "spaces, not tabs"),
        ("yaml", YAML.replace("  no", "   no"), "check the indentation"),
        ("yaml", YAML.replace("cov: .2", "cov:.2"), "a space after the colon"),
        ("yaml", YAML + "max_evaluations: 30", "belongs under stop"),
        ("yaml", YAML + "---\n" + YAML, "several documents"),
        ("yaml", "a: !!python/object/apply:os.getpid []", "constructor"),
        ("yaml", "? [[1]]\n: 2", "not valid YAML"),
        ("yaml", "", "is empty"),
        ("json", "[]", "not a mapping"),
        ("json", '{"a": ', "line 1 column 7"),
        ("json", "[" * 100_000, "nested"),
        ("yaml", "a: " + "[" * 100, "nested"),
        ("toml", "a = " + "[" * 100_000, "nested"),
        ("toml", "a." * 1_000_000 + "a = 1", "nested"),
        ("toml", "[" + "'a' . \"b\"." * 500_000 + "a]", "nested"),
        ("yaml", "a: &a [*a]", "aliases"),
        (
            "yaml",
            "a0: &a0 [0]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(60)),
            "aliases",
        ),
    ],
    ids=lambda value: value[:24],
)
def test_a_document_that_cannot_be_read(format, text, cause):
    assert cause in problem_of(Study.from_text, text, format)


def test_aliases_dates_and_numbers_as_names_are_ordinary():
    text = YAML.replace("E: {", "E: &distribution {").replace(
        "010", "{<<: *distribution, mean: 5e7}"
    )
    for name in ("2024-05-01", "2024"):
        study = Study.from_text(text.replace("Träger", name))
        assert (study.name, study.inputs["no"].mean, study.inputs["no"].cov) == (name, 5e7, 0.2)


def test_what_cannot_be_seen_changes_nothing():
    unseen = YAML.replace("ä", "a\u0308").replace(": ", ":\u00a0") + "stop:\n#  tolerance: 0.1\n"
    assert Study.from_text(unseen) == Study(**FIELDS)


@pytest.mark.parametrize("name", ["a\tb", "'a\tb'", '"a\tb"', "|-\n  a\tb"])
def test_tabs_may_line_up_values_and_comments_and_stay_in_text(name):
    text = YAML.replace(": ", ":\t").replace("010\n", "10\t# mm\n\t\n\t# note\n")
    assert Study.from_text(text.replace("Träger", name)) == Study(**FIELDS | {"name": "a\tb"})


def test_a_stray_byte_is_refused_with_its_line(tmp_path):
    (tmp_path / "s.yaml").write_bytes(YAML.encode().replace(b"no:", b"n\xf6:"))
    assert "line 4 has a broken character" in problem_of(Study.load, tmp_path / "s.yaml")


def test_paths_start_from_the_file_which_also_names_the_study(tmp_path):
    path = tmp_path / "pump.yaml"
    path.write_text(
        "inputs: {x: {distribution: exponential, mean: 1}}\nfailure: g < 0\n"
        "simulator: {kind: python, function: 'm.py:f'}\nobservations: runs.csv"
    )
    study = Study.load(path)
    assert (study.name, study.simulator.directory) == ("pump", str(tmp_path))
    assert study.observations == str(tmp_path / "runs.csv")
    assert "No such file" in problem_of(Study.load, tmp_path / "absent.yaml")
