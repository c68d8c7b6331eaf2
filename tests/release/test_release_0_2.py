"""What release 0.2.0 stored is kept."""

import json
import shutil

import pytest

from limen.cli.session import private_coordinator, private_settings
from limen.server.registry import Registry
from limen.store.database import Database, default_url
from limen.store.history import load_history
from limen.study import Study
from tests.release.stored import answers_of
from tests.release.stored_0_2 import ANSWERS, DATABASE
from tests.release.test_release import without_additions
from tests.support.planning import finish

RECORDED = json.loads(ANSWERS.read_text())


@pytest.fixture(scope="module")
def data_dir(tmp_path_factory):
    folder = tmp_path_factory.mktemp("release")
    shutil.copy(DATABASE, folder / "limen.db")
    return folder


@pytest.fixture(scope="module")
def client(data_dir):
    with private_coordinator(private_settings(data_dir), Registry(), eager=False) as opened:
        yield opened


def sized(point):
    return {"g": point["size"] - point["x1"]}


def restored(data_dir, name):
    history = load_history(Database(default_url(data_dir)), RECORDED[name]["result"]["id"])
    return history, history.planner(Study(**history.document))


def test_its_database_opens_whole(client):
    assert set(RECORDED) == {"verdict", "inputs", "collapse", "curve", "sizing"}
    assert without_additions(answers_of(client), RECORDED) == RECORDED


@pytest.mark.parametrize("name", ["verdict", "inputs", "collapse"])
def test_its_surrogates_still_place_the_boundary(client, data_dir, name):
    planner = restored(data_dir, name)[1]
    medians = planner.study.input_space().medians()
    safe, failing = planner.predict([medians | {"x1": 2.7}, medians | {"x1": 3.3}])
    assert safe.margin > 0 > failing.margin


def test_its_paused_optimisation_can_go_on(client, data_dir):
    history, planner = restored(data_dir, "sizing")
    points = [run.inputs for run in history.untold]
    assert planner.rounds == 1 and points
    planner.tell(points, [sized(point) for point in points])
    finish(planner, sized)
    assert planner.stop_reason == "converged"
    # The study's default tolerance on the cost is 0.5%.
    assert planner.optimum.design["size"] == pytest.approx(3, rel=0.01)
