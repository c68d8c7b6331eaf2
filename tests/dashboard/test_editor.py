"""The examples, uploads, and errors beside their fields."""

import json

import pytest
from playwright.sync_api import expect

from limen import Study
from limen.present.assets import STATIC
from tests.support.studies import external
from tests.support.waiting import until

YAML = """\
# The length: a comment that names a field.
name: Typos
inputs:
  width:  {distribution: normal, mean: 1, std: 0.1}
  length:
    distribution: normal
    mean: 5
    std: -1
correlations:
  - {between: [width, length], pearson: 0.1}
  - {between: [width, length], pearson: high}
simulator: {kind: expression, outputs: {g: length - width}}
failure: g < 0
stop: {tolerance: 7}
"""
TOML = """\
failure = "g < 0"
[inputs."σ"]
distribution = "normal"
mean = 5
std = -1
[simulator]
kind = "expression"
outputs = {g = "σ"}
"""
JSON = json.dumps(
    {"simulator": {"kind": "registered", "name": "any"}, "name": [], "inputs": {"a": {}}}, indent=2
)


def upload(tab, name, content):
    file = {"name": name, "mimeType": "text/plain", "buffer": content}
    with tab.page.expect_file_chooser() as chooser:
        tab.button("Upload a file…").click()
    chooser.value.set_files(file)


@pytest.fixture
def editor(tab):
    text = tab.open("#/new").get_by_label("The study")
    expect(text).not_to_be_empty()
    return text


def test_every_example_is_valid_and_loading_one_loses_no_text(tab, editor):
    files = sorted((STATIC / "examples").iterdir())
    assert len(files) >= 3
    editor.fill("name: Mine")
    for path in files:
        study = Study.load(path)
        assert study.local_references() == []
        tab.button(study.name).click()
        expect(editor).to_have_value(path.read_text())
    tab.button("Back to my text").click()
    expect(editor).to_have_value("name: Mine")
    tab.button(study.name).click()
    expect(editor).to_have_value(path.read_text())
    tab.page.reload()
    expect(editor).to_have_value("name: Mine")


def test_a_slip_is_marked_on_its_own_line_and_not_the_next(tab, editor):
    upload(tab, "first.json", JSON.encode())
    expect(editor).to_have_value(JSON)
    for right, wrong, line in [
        ("{distribution: normal, mean: 1", "{mean: 1", 4),
        ("mean: 5", "mean 5", 7),
        ("length:\n", "length\n", 5),
        ("std: 0.1}", "std: 0.1", 4),
        ("inputs:", "Inputs:", 8),
    ]:
        editor.fill(YAML.replace(right, wrong))
        with tab.page.expect_response("**/studies"):
            tab.button("Start the study").click()
        expect(tab.page.locator(".problems button").first).to_have_text(f"Line {line}")
    tab.expect_refusal(422)


def test_each_error_stands_beside_its_line_and_the_text_is_kept(tab, editor):
    editor.fill(YAML)
    tab.button("Start the study").click()
    problems = tab.page.locator(".problems p")
    expect(problems).to_contain_text(
        ["Line 8 inputs.length.std", "Line 11 correlations.1.pearson", "Line 14 stop.tolerance"]
    )
    tab.expect_refusal(422)
    mark = tab.page.locator(".marks div").first.bounding_box()
    assert problems.first.bounding_box()["y"] == pytest.approx(mark["y"], abs=mark["height"])

    tab.button("Line 8").click()
    assert editor.evaluate("(e) => e.value.slice(e.selectionStart)").startswith("    std: -1")
    tab.page.reload()
    expect(editor).to_have_value(YAML)


def test_errors_are_placed_in_uploads_of_each_format_and_encoding(tab, editor):
    for name, text, encoding, place in [
        ("windows.toml", TOML, "utf-16", "Line 5 inputs.σ.std"),
        ("marked.JSON", JSON, "utf-8-sig", "Line 6 name"),
        ("unclosed.yml", "name: a\ninputs: [\n  b: }", "utf-8", "Line 3"),
    ]:
        upload(tab, name, text.encode(encoding))
        expect(editor).to_have_value(text)
        tab.button("Start the study").click()
        expect(tab.page.locator(".problems")).to_contain_text(place)
    tab.expect_refusal(422)


@pytest.mark.slow
def test_a_copy_is_edited_and_starts_from_the_runs_of_its_original(tab, server):
    client, earlier = server.client, {"x1": 0.0, "x2": 0.0, "g": 3.0}
    first = client.submit(external("copied", observations=[earlier], target={"probability": 0.1}))
    for run in until(lambda: client.claim(first.id, 2), "the first points"):
        client.answer(first.id, run.id, {"g": 3 - run.inputs["x1"]})
    client.cancel(first.id)

    def copy_of(study_id, reuse):
        page = tab.open(f"#/studies/{study_id}")
        tab.button("Copy as a new study…").click()
        page.get_by_label("Reuse its 2 runs").set_checked(reuse)
        tab.button("Open the copy").click()
        expect(page.get_by_label("The study")).not_to_be_empty()
        return page.get_by_label("The study")

    editor = copy_of(first.id, reuse=True)
    edited = editor.input_value().replace("g < 0", "g < 1")
    editor.fill(edited)
    tab.page.reload()
    expect(editor).to_have_value(edited)
    tab.button("Start the study").click()
    expect(tab.page.locator(".standing code")).to_have_text("g < 1")
    second = client.cancel(tab.page.url.rpartition("/")[2])
    assert [(each.study, each.runs) for each in second.reused] == [(first.id, [1, 2])]

    plain = Study.from_text(copy_of(second.id, reuse=False).input_value())
    assert (plain.reuse, plain.observations, plain.failure) == (None, [earlier], "g < 1")
    tab.button("Back to my text").click()
    expect(editor).to_have_value(edited)


def test_a_file_that_is_not_text_is_refused_and_loses_nothing(tab, editor):
    editor.fill("name: Mine")
    upload(tab, "mesh.yaml", b"\x89PNG\xff")
    expect(tab.page.locator(".problems")).to_contain_text("mesh.yaml is not text")
    expect(editor).to_have_value("name: Mine")
