"""Answering the points of an external study on its page, and a batch queue's waits."""

import csv
import re
from datetime import UTC, datetime, timedelta

import openpyxl
import pytest
from playwright.sync_api import expect

from limen.store.change import changing
from limen.store.database import Database, default_url
from tests.dashboard.browser import value_of
from tests.dashboard.test_accessibility import check
from tests.support.studies import external, to_budget
from tests.support.waiting import until

pytestmark = pytest.mark.slow


def test_results_are_typed_and_uploaded_until_the_study_ends(tab, server, tmp_path):
    study = external(stop=to_budget(8), design={"initial_points": 8}, units={"g": "kN"})
    study_id = server.client.submit(study).id
    tab.skip_threshold_curve()
    page = tab.open(f"#/studies/{study_id}")
    rows, status = page.locator(".open-points tbody tr"), page.locator(".open-points [role=status]")
    expect(rows).to_have_count(8)
    asked = server.client.evaluations(study_id)
    shown = value_of(rows.first.locator("td").first.inner_text())
    assert shown == pytest.approx(asked[0].inputs["x1"], rel=1e-5)

    first = round(3 - asked[0].inputs["x1"], 4)
    page.get_by_label("g of run 1").fill(f"{first:.4f}".replace(".", ","))
    page.get_by_label("g of run 2").fill('about "2"')
    page.get_by_label("Run 3 without a number").select_option("No value")
    page.get_by_label("g of run 3").fill("1.5")
    tab.button("Save results").click()
    expect(status).to_contain_text("Run 3 has a number, and also")
    page.get_by_label("g of run 3").fill("")
    page.reload()
    expect(page.get_by_label("g of run 2")).to_have_value('about "2"')
    tab.button("Save results").click()
    expect(status.locator("p")).to_contain_text(["Saved 2 results.", "Run 2: g: 'about \"2\"'"])
    expect(rows).to_have_count(6)
    expect(page.get_by_label("g of run 2")).to_have_value('about "2"')
    check(page, part=".open-points")

    book = openpyxl.Workbook()
    book.active.append(["id", "g"])
    for row in csv.DictReader(tab.download("Download points").splitlines()):
        book.active.append([int(row["id"]), 3 - float(row["x1"])])
    book.save(tmp_path / "results.xlsx")
    with page.expect_file_chooser() as chooser:
        tab.button("Upload results…").click()
    chooser.value.set_files(tmp_path / "results.xlsx")
    expect(status).to_have_text("Saved 6 results.")
    expect(page.locator(".title .badge")).to_have_text("Budget spent")
    tab.wait_for_answers()
    expected = [{"g": pytest.approx(3 - run.inputs["x1"])} for run in asked]
    expected[0], expected[2] = {"g": first}, None
    assert [run.outputs for run in server.client.evaluations(study_id)] == expected


def test_a_doubtful_comma_is_asked_about_and_a_sheet_is_read_by_column(tab, server):
    study_id = server.client.submit(external(design={"initial_points": 8})).id
    page = tab.open(f"#/studies/{study_id}")
    status = page.locator(".open-points [role=status]")
    page.get_by_label("g of run 1").fill("-121,542")
    tab.button("Save results").click()
    expect(status).to_contain_text("or a thousands separator; write -121.542 or -121542.")

    first, second = (run.inputs for run in server.client.evaluations(study_id)[:2])
    sheet = f"id;x1;g\n1;{first['x1']};-121,542\n2;{second['x1']};2,5\n"
    file = {"name": "results.csv", "mimeType": "text/csv", "buffer": sheet.encode()}
    page.locator(".open-points [type=file]").set_input_files(file)
    expect(status).to_have_text("Saved 2 results.")
    told = [(run.inputs, run.outputs) for run in server.client.evaluations(study_id)[:2]]
    assert told == [(first, {"g": -121.542}), (second, {"g": 2.5})]
    server.client.cancel(study_id)


def test_the_time_in_a_queue_is_shown_apart_from_that_of_the_run(tab, server):
    study_id = server.client.submit(external(stop=to_budget(2))).id
    until(lambda: server.client.evaluations(study_id), "the first points")
    now, database = datetime.now(UTC), Database(default_url(server.data_dir))
    ago = {"queued_at": 340, "started_at": 300}
    with changing(database, study_id) as change:
        change.update_evaluation(1, {name: now - timedelta(minutes=x) for name, x in ago.items()})
    database.close()
    server.client.answer(study_id, 1, {"g": 1})
    page = tab.open(f"#/studies/{study_id}")
    runs = page.get_by_role("region", name="Runs", exact=True)
    expect(runs.locator("thead")).to_contain_text("In queue")
    row = runs.locator("tbody tr", has=tab.button("Run 1"))
    expect(row.locator("td")).to_contain_text(
        [re.compile(r"^40\smin"), re.compile(r"^5(\.0\d)?\sh")]
    )
    expect(page.locator(".timeline figcaption")).to_contain_text("waited 40 min in the queue")
    server.client.cancel(study_id)
