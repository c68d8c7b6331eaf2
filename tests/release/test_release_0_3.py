"""What release 0.3.0 stored is kept."""

import json
import shutil

import pytest

import limen
from limen.cli.session import private_coordinator, private_settings
from limen.coordinator.registry import Registry
from limen.store.database import Database, default_url
from limen.store.history import load_history
from tests.release.stored import answers_of
from tests.release.stored_0_3 import ANSWERS, ARCHIVE, DATABASE, everything, history, levelled
from tests.release.test_release import without_additions
from tests.support.planning import finish, holds
from tests.support.studies import LINEAR_PF

RECORDED = json.loads(ANSWERS.read_text())
STUDIES = RECORDED["studies"]
FINISHED = ["corrected", "reused", "evidence", "responses", "history", "scatter"]


@pytest.fixture(scope="module")
def data_dir(tmp_path_factory):
    folder = tmp_path_factory.mktemp("release")
    shutil.copy(DATABASE, folder / "limen.db")
    return folder


@pytest.fixture(scope="module")
def client(data_dir):
    with private_coordinator(private_settings(data_dir), Registry(), eager=False) as opened:
        yield opened


def restored(data_dir, name):
    stored = load_history(Database(default_url(data_dir)), STUDIES[name]["result"]["id"])
    return stored, stored.planner(limen.Study(**stored.document))


def test_its_database_opens_whole(client):
    assert set(STUDIES) == {*FINISHED, "levels"}
    assert without_additions(everything(client), RECORDED) == RECORDED
    assert [(user.name, user.role) for user in client.users()] == [("keeper", "admin")]


@pytest.mark.parametrize("name", FINISHED)
def test_its_surrogates_still_place_the_boundary(client, data_dir, name):
    planner = restored(data_dir, name)[1]
    medians = planner.study.input_space().medians()
    safe, failing = planner.predict([medians | {"x1": 2.7}, medians | {"x1": 3.3}])
    assert safe.margin > 0 > failing.margin


def test_its_paused_study_with_a_cheaper_level_can_go_on(client, data_dir):
    stored, planner = restored(data_dir, "levels")
    points = [run.inputs for run in stored.untold]
    assert planner.rounds == 1 and points
    planner.tell(points, list(map(levelled, points)))
    finish(planner, levelled)
    assert planner.stop_reason == "converged"
    assert holds(planner.estimate, LINEAR_PF)


def test_its_archive_loads_and_answers_questions():
    kept = limen.load(ARCHIVE)
    assert kept.estimate.probability == STUDIES["history"]["result"]["estimate"]["probability"]
    assert holds(kept.what_if(failure="min(g) < 1").estimate, 0.02275)


def test_its_archive_is_imported_whole(tmp_path):
    with private_coordinator(private_settings(tmp_path), Registry(), eager=False) as client:
        study = client.import_archive(ARCHIVE).id
        found, then = answers_of(client)["history"], STUDIES["history"]
        assert without_additions(found, then) == then
        assert client.outputs(study, 1)["g"] == history(then["evaluations"][0]["inputs"])["g"]
