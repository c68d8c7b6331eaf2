"""Every front finds a question through one table, and shows it from one description."""

import html
import pickle
import re
import sys
from contextlib import closing
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats
from typer.testing import CliRunner

import limen
import limen.questions
from limen.cli import app
from limen.coordinator.settings import Settings
from limen.questions import every_question, read_assignments
from limen.results.answers import Sensitivity
from limen.server.api.app import create_app
from limen.store import queries
from limen.store.database import Database, default_url

NEW_QUESTION = """
from limen.present.display import Figure, Table
from limen.questions import Question
from limen_syntax.documents import Document


class Request(Document):
    times: int = 1


class Rounds(Question):
    request, answer, heading, figure_names = Request, int, "How many rounds?", ("rounds",)

    def compute(self, planner, request):
        return request.times * planner.rounds

    def blocks(self, answer, request, study):
        return [Table("Counted", ["What", "Count"], [["<rounds>", ("number", answer)]])]

    def figures(self, answer, request, study):
        axes = {"xaxis": {"title": {"text": "<x>"}}, "yaxis": {"title": {"text": "y"}}}
        return [Figure("rounds", "Rounds", "", "", [{"y": [answer]}], axes)]


QUESTION = Rounds()
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("questions")


@pytest.fixture(scope="module")
def result(folder):
    study = limen.Study(
        inputs={"R": stats.norm(100, 5), "S": stats.norm(60, 12)},
        simulator=lambda R, S: R - S,
        # With an input on its right, there is no curve of thresholds for the report to work out.
        failure="g + R < R",
        stop={"max_evaluations": 16},
        seed=0,
    )
    return limen.run(study, data_dir=folder)


def terminal(folder, *words):
    done = CliRunner().invoke(app, [*words, "--data-dir", str(folder)], catch_exceptions=False)
    return done.stdout


def test_a_new_question_is_one_new_file(result, folder, tmp_path, monkeypatch):
    (tmp_path / "rounds.py").write_text(NEW_QUESTION)
    monkeypatch.setattr(limen.questions, "__path__", [*limen.questions.__path__, str(tmp_path)])
    try:
        assert result.question("rounds", times=3) == 3 * result.rounds > 0
        figure = result.plot("rounds")
        printed = terminal(folder, "question", result.id, "rounds", "times=3")
        report = result.save_report(tmp_path / "report.html").read_text()
    finally:
        del sys.modules["limen.questions.rounds"]
    assert (figure.data[0].y, figure.layout.xaxis.title.text) == ((result.rounds,), "&lt;x&gt;")
    assert printed.split() == ["What", "Count", "<rounds>", str(3 * result.rounds)]
    assert "<h2>How many rounds?</h2>" in report and "&lt;rounds&gt;" in report


def test_each_question_has_a_route_that_takes_its_request():
    paths = create_app(SimpleNamespace(settings=Settings())).openapi()["paths"]
    for question in every_question():
        route = paths.get(f"/api/v1/studies/{{id}}/{question.path}", {})
        assert list(route) == ([question.method.lower()] if question.method else [])
        if question.method == "GET":
            names = {each["name"] for each in route["get"]["parameters"]}
            assert names == {"id", *question.request.model_fields}


def test_a_wrong_name_is_refused_with_the_right_one(result):
    with pytest.raises(limen.StudyError, match="did you mean sensitivity"):
        result.question("sensitivty")
    with pytest.raises(limen.StudyError, match="did you mean limit_state"):
        result.question("sensitivity", limit_stat="g")


def test_the_terminal_shows_the_numbers_of_the_answer(result, folder):
    lines = terminal(folder, "sensitivity", result.id).splitlines()
    name, importance, by_mean, _ = lines[1].split()
    assert (name, float(importance.strip("%"))) == ("S", pytest.approx(100 * 144 / 169, abs=3))
    assert float(by_mean) == pytest.approx(stats.norm.pdf(40 / 13) / 13, rel=0.15)
    assert "".join(lines).isascii()
    rows = terminal(folder, "predict", result.id, "R=90,S=70", "R=90,S=95").splitlines()[1:3]
    assert [round(float(row.split()[2])) for row in rows] == [20, -5]


def test_more_points_than_a_request_may_have_are_predicted_in_python(result):
    points = [{"R": R, "S": np.float32(70)} for R in np.linspace(80, 100, 10_001)]
    assert [round(each.margin) for each in result.predict(points)[::5000]] == [10, 20, 30]


@pytest.mark.parametrize("kind", ["convergence", "limit-state", "importance", "held-out"])
def test_each_figure_is_one_that_plotly_takes(result, kind):
    drawn = result.plot(kind).to_json()
    assert "var(--" not in drawn and '"data":[{' in drawn


def test_a_design_on_one_line_has_numbers_and_words():
    assert read_assignments("a = 2, b=−1e3,steel=S 355") == {"a": 2, "b": -1000, "steel": "S 355"}
    for text in ("a", "a=", "=2", "a=1,a=2", "a=nan", "a=1,5"):
        with pytest.raises(ValueError, match="NAME=VALUE"):
            read_assignments(text)


def test_an_answer_prints_as_in_the_terminal_and_is_still_the_plain_answer(result, folder):
    answer = result.sensitivity()
    assert f"{answer}\n" == terminal(folder, "sensitivity", result.id)
    assert "<strong>Failure regions</strong>" in answer._repr_html_()
    assert Sensitivity(**answer.model_dump()) == answer == pickle.loads(pickle.dumps(answer))


def test_a_prediction_far_from_the_runs_says_which_point(result, folder):
    printed = terminal(folder, "predict", result.id, "R=90,S=70", "R=100000,S=60000")
    assert printed.count("Warning") == printed.count("(far-from-the-runs): Point 2: ") == 1


def test_what_it_rests_on_is_stored_and_stands_above_the_signatures(result, folder, tmp_path):
    assert "regions-searched" in [each.code for each in result.assumptions]
    with closing(Database(default_url(folder))) as database:
        assert queries.result(database, result.id).assumptions == result.assumptions
    report = html.unescape(result.save_report(tmp_path / "report.html").read_text())
    above = re.sub("</?code>", "`", report.partition('class="signatures"')[0])
    for each in result.assumptions:
        assert each.message in above and each.message in str(result)
