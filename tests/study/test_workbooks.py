"""What a workbook shows is what is read."""

import zipfile

import openpyxl
import pytest

from tests.support.documents import problem_of, study_of

ROWS = [["x", "g", "twice"], [0.5, 2.5, "=2*A2"], [1, "=3-A3", "=2*A3"]]


def save(path, rows, value=None, hidden=None):
    """With a `value`, each formula has that as its result."""
    book = openpyxl.Workbook()
    sheet = book.active
    if hidden:
        for row in hidden:
            sheet.append(row)
        sheet.sheet_state, sheet = "hidden", book.create_sheet("shown")
        book.active = 1
    for row in rows:
        sheet.append(row)
    book.save(path)
    if value is not None:
        with zipfile.ZipFile(path) as archive:
            parts = {name: archive.read(name) for name in archive.namelist()}
        with zipfile.ZipFile(path, "w") as archive:
            for name, xml in parts.items():
                for empty in (b"<v></v>", b"<v />", b"<v/>"):
                    xml = xml.replace(empty, b"<v>%d</v>" % value)
                archive.writestr(name, xml)
    return str(path)


# XlsxWriter gives every formula the value 0.
@pytest.mark.parametrize("value", [None, 0])
def test_a_formula_that_was_never_computed_is_refused_by_its_cell(tmp_path, value):
    study = study_of(observations=save(tmp_path / "runs.xlsx", ROWS, value), no_value="failure")
    assert "line 3: g: the formula in cell B3 was never computed" in problem_of(study.observed_runs)


def test_a_row_or_a_column_of_such_formulas_does_not_pass_for_empty(tmp_path):
    path = save(tmp_path / "runs.xlsx", [[None, "x", "g"], [None, 1, 2], [None, "=1+1", "=3-B3"]])
    assert "cell B3 was never" in problem_of(study_of(observations=path).observed_runs)
    path = save(tmp_path / "tests.xlsx", [["strength"], ["=30+1"], [32], [35], [36]])
    assert "cell A2 was never" in problem_of(inputs={"x": {"distribution": "normal", "data": path}})


def test_formulas_that_have_values_or_are_not_needed_do_no_harm(tmp_path):
    runs = study_of(observations=save(tmp_path / "runs.xlsx", ROWS, value=2)).observed_runs()
    assert [outputs["g"] for _, outputs in runs] == [2.5, 2]
    rows = [["run", *ROWS[0]], ["a", *ROWS[1]], ["Total", "=SUM(B2:B2)", "=SUM(C2:C2)"]]
    runs = study_of(observations=save(tmp_path / "runs.xlsx", rows)).observed_runs()
    assert runs == [({"x": 0.5}, {"g": 2.5})]


def test_a_hidden_sheet_is_passed_over(tmp_path):
    path = save(tmp_path / "runs.xlsx", [["x", "g"], [1, 2]], hidden=[["x", "g"], [7, -4]])
    assert study_of(observations=path).observed_runs() == [({"x": 1}, {"g": 2})]
