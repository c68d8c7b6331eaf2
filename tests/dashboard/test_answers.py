"""Costly answers on the page, with a clock and replies that the test holds back."""

import pytest

# Longer than the page waits for a round to last.
STEADY_MS = 6000
# The page's own class. A question is answered with its name, when `reply` is called.
PANEL = """async () => {
    const { Answer } = await import("/static/js/study/answer.js");
    const waiting = [];
    const show = (text = null) => (window.shown = text);
    window.fetch = (url) => new Promise((send) => waiting.push([url.split("/").at(-1), send]));
    const answer = new Answer(new AbortController().signal, show, show);
    const result = { rounds: 3, stop_reason: null };
    window.want = (name, state) => answer.askWhenSteady(name, { ...result, state });
    window.reply = () => {
        const [name, send] = waiting.shift() ?? [];
        send?.({ ok: true, text: async () => JSON.stringify(name) });
    };
}"""


@pytest.fixture
def page(tab):
    tab.page.clock.install()
    empty = {"content_type": "text/html", "body": '<link rel="icon" href="data:,">'}
    tab.page.route("**/empty", lambda route: route.fulfill(**empty))
    tab.open("empty").evaluate(PANEL)
    return tab.page


def after_reply(page):
    page.evaluate("reply()")
    return page.evaluate("shown")


def test_a_choice_made_just_after_the_page_opens_is_not_undone(page):
    page.evaluate("want('system', 'finished')")
    assert after_reply(page) == "system"
    page.evaluate("want('sway', 'finished')")
    assert after_reply(page) == "sway"
    page.clock.fast_forward(STEADY_MS)
    assert after_reply(page) == "sway"


def test_a_choice_made_during_a_long_round_is_answered(page):
    page.evaluate("want('system', 'running')")
    page.clock.fast_forward(STEADY_MS)
    assert after_reply(page) == "system"
    page.evaluate("want('sway', 'running')")
    assert after_reply(page) == "sway"


def test_the_answer_for_one_limit_state_never_stands_under_another(page):
    page.evaluate("want('system', 'finished')")
    assert after_reply(page) == "system"
    page.evaluate("want('sway', 'finished')")
    assert page.evaluate("shown") is None
    page.evaluate("want('strength', 'finished')")
    assert after_reply(page) is None
    assert after_reply(page) == "strength"
