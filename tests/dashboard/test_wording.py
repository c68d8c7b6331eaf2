"""Sentences come from Python and numbers from JavaScript, for both the page and the report."""

import pytest

from limen.present import notation, wording
from tests.dashboard.browser import Tab


def result(probability, low, high, **fields):
    estimate = {"probability": probability, "interval": [low, high]}
    return {"estimate": estimate, "verification": None, "warnings": []} | fields


CONTRADICTION = {"probability": 0.02, "interval": [0.016, 0.025], "agrees": False}
READINGS = {
    "safe": {"probability": 0, "interval": [0, 1e-6]},
    "failure": {"probability": 1e-3, "interval": [9e-4, 1.1e-3]},
}
SENTENCES = [
    ("headline", result(1.83e-3, 1.77e-3, 1.9e-3), "The design fails about 1 time in 550."),
    ("headline", result(0.257, 0.25, 0.26), "The design fails about 26 times in 100."),
    ("headline", result(2.87e-7, 2.8e-7, 3e-7), "The design fails about 1 time in 3.5 million."),
    (
        "headline",
        result(1.35e-3, 1.32e-3, 2.41e-2),
        "The design fails between 1 time in 760 and 1 time in 41.",
    ),
    ("headline", result(1e-6, 0, 1e-4), "The design fails at most 1 time in 10,000."),
    ("headline", result(0, 0, 0), "No failure was found."),
    (
        "headline",
        result(0, 0, 1e-9, warnings=[{"code": "no-failure-seen"}]),
        "No run has reached failure.",
    ),
    (
        "headline",
        result(1e-3, 1e-3, 1e-3, verification=CONTRADICTION),
        "True runs contradict the estimate. The design fails about 1 time in 50.",
    ),
    ("headline", {"estimate": None, "state": "failed"}, "There is no estimate."),
    ("headline", {"estimate": None, "state": "running"}, "There is no estimate yet."),
    (
        "standing",
        result(0.1, 0.1, 0.1, state="finished", stop_reason="time"),
        "It stopped because its time was up.",
    ),
    (
        "standing",
        result(0.1, 0.1, 0.1, state="paused", stop_reason=None),
        "It is paused, so the estimate is not final.",
    ),
    (
        "headline",
        {**result(0, 0, 0), "estimate": {"readings": READINGS}},
        "The design fails about 1 time in 1,000 if a run with no value is a failure, "
        "and at most 1 time in 1 million if it is safe.",
    ),
    (
        "remarks",
        result(0.1, 0.1, 0.1, state="running", checking="a distant run"),
        ["The interval is within the tolerance. Still checking a distant run."],
    ),
    (
        "standing",
        result(0.1, 0.1, 0.1, state="running", warnings=[{"code": "waiting-for-slots"}]),
        "It is held up, and goes on by itself when the cause is gone: waiting for slots.",
    ),
    (
        "headline",
        result(0.257, 0.25, 0.26, service_life={"time": None, "interval": [40, None]}),
        "The design fails about 26 times in 100. Its service life is at least 40.",
    ),
    ("odds", 1e-20, "1 time in 1e20"),
]
NUMBERS = [
    ("interval", {"interval": [0.0093, 0.0121]}, "9.30 × 10⁻³ to 1.21 × 10⁻²"),
    ("interval", {"interval": [0, 0.5]}, "0 to 0.500"),
    ("probability", 0.0099999, "1.00 × 10⁻²"),
    ("number", -1.40437e7, "−1.404 × 10⁷"),
    ("number", 123456.0, "123500"),
    ("number", -1.7976931348623157e308, "−∞"),
    ("number", [2, -1, 0.5], "−1 to 2"),
    ("number", None, "–"),
    ("exact", 7.77e-4, "7.77e-4"),
    ("exact", 1234.56789, "1234.56789"),
    ("exact", 3e7, "3e7"),
]


@pytest.fixture(scope="module")
def in_the_page(browser, server):
    script = 'async ([name, value]) => (await import("/static/js/format.js"))[name](value)'
    with Tab(browser, server.url, server.token) as tab:
        page = tab.open("#/cluster")
        yield lambda name, value: page.evaluate(script, [name, value])


@pytest.mark.parametrize(("name", "value", "words"), SENTENCES, ids=[str(c[2]) for c in SENTENCES])
def test_sentences(name, value, words):
    assert getattr(wording, name)(value) == words


@pytest.mark.parametrize(("name", "value", "words"), NUMBERS, ids=[c[2] for c in NUMBERS])
def test_numbers(in_the_page, name, value, words):
    if name != "exact":
        in_figures = getattr(notation, name)(value["interval"] if name == "interval" else value)
        assert in_figures.replace("\u00a0", " ") == words
    assert in_the_page(name, value).replace("\u00a0", " ") == words
