"""Every kind of study's report, printed."""

import re
import unicodedata

import pypdfium2
import pytest

from tests.dashboard.test_decisions import CURVE, OPTIMUM, VERDICT
from tests.dashboard.test_histories import HISTORY, scour
from tests.dashboard.test_other_questions import EVIDENCE, RESPONSES, SCATTER
from tests.support.studies import linear
from tests.support.waiting import until

pytestmark = pytest.mark.slow

# Each study, and a table that only its kind has.
KINDS = {
    "plain": (linear(), "Design values"),
    "targets": (VERDICT, "Limit states"),
    "curve": (CURVE, "The curve, continued"),
    "optimum": (OPTIMUM, "The cheapest design"),
    "arrays": (HISTORY, "Pf over time"),
    "scatter": (SCATTER, "(the scatter)"),
    "evidence": (EVIDENCE, "The inputs, before and after"),
    "responses": (RESPONSES, "Sobol indices of h"),
}
# The report's side margin of 15 mm in points, less one for rounding.
MARGIN = 41.5
ROWS = "(rows) => rows.map((row) => row.innerText)"
# A PDF keeps the whole of a word that is cut in the middle, so its text would not show that.
CUT = """(tables) => tables.filter((table) => {
    const room = table.parentElement.getBoundingClientRect().right;
    return table.getBoundingClientRect().right > room + 1;
}).map((table) => table.innerText.slice(0, 80))"""


def letters(text):
    """Without spaces and hyphens, which change where a line breaks."""
    return re.sub(r"[\s\x02\ufffe-]", "", unicodedata.normalize("NFKC", text))


def text_within_margins(pdf):
    return "".join(
        page.get_textpage().get_text_bounded(left=MARGIN, right=page.get_width() - MARGIN)
        for page in pypdfium2.PdfDocument(pdf)
    )


def finish(client, study):
    study_id = client.submit(study).id

    def has_finished():
        for run in client.claim(study_id, 12) if study["simulator"]["kind"] == "external" else ():
            client.answer(study_id, run.id, scour(**run.inputs))
        return client.get(study_id).state == "finished"

    until(has_finished, seconds=180)
    return study_id


@pytest.mark.parametrize("kind", KINDS)
def test_every_cell_of_every_table_is_printed_on_a4_and_on_letter(tab, server, kind):
    study, own_table = KINDS[kind]
    one_round = {"design": {"initial_points": 20}, "stop": {"max_evaluations": 20}}
    study_id = finish(server.client, study | one_round | {"name": kind})
    page = tab.open_report(server.client.report(study_id))
    page.emulate_media(media="print")
    assert own_table in page.locator("main").inner_text()
    assert page.locator("table").evaluate_all(CUT) == []
    rows = page.locator("tr").evaluate_all(ROWS)
    assert len(rows) > 20
    for paper in ("A4", "Letter"):
        printed = letters(text_within_margins(page.pdf(format=paper)))
        assert [row for row in rows if letters(row) not in printed] == [], paper
