"""What was released is kept. After an addition, run `python -m tests.release` to pin it too."""

import json

import pytest

from limen.local import private_coordinator, private_settings
from limen.simulators import Registry
from limen.store import queries
from limen.store.database import Database, default_url
from limen.store.history import load_history
from limen.study import Study
from limen_simulators.bundle import Bundle
from tests.release.stored import ANSWERS, answers_of, copy_of_release_database
from tests.release.surface import SURFACES, pin_file
from tests.support.studies import LINEAR_PF

RECORDED = json.loads(ANSWERS.read_text())


@pytest.fixture(scope="module")
def data_dir(tmp_path_factory):
    return tmp_path_factory.mktemp("release") / "data"


@pytest.fixture(scope="module")
def client(data_dir):
    copy_of_release_database(data_dir)
    with private_coordinator(private_settings(data_dir), Registry(), eager=False) as opened:
        yield opened


def without_additions(now, then):
    if isinstance(now, dict) and isinstance(then, dict):
        return {key: without_additions(now[key], then[key]) for key in now if key in then}
    if isinstance(now, list) and isinstance(then, list) and len(now) == len(then):
        return list(map(without_additions, now, then))
    return now


@pytest.mark.parametrize("name", SURFACES)
def test_nothing_that_was_released_is_gone_or_changed(name):
    pinned = set(pin_file(name).read_text().splitlines())
    assert len(pinned) > 50
    assert sorted(pinned - set(SURFACES[name]())) == []


def test_the_first_releases_database_opens_whole(client):
    assert len(RECORDED) == 5
    assert without_additions(answers_of(client), RECORDED) == RECORDED


def test_its_paused_study_can_go_on(client, data_dir):
    database, study_id = Database(default_url(data_dir)), RECORDED["paused"]["result"]["id"]
    assert "moody_simulators.py" in Bundle.from_bytes(queries.bundle(database, study_id)).files
    history = load_history(database, study_id)
    planner = history.planner(Study(**history.document))
    points = [run.inputs for run in history.untold]
    assert (planner.rounds, len(points)) == (1, 4)
    while points:
        planner.tell(points, [{"g": 3 - point["x1"]} for point in points])
        points = planner.ask()
    assert planner.estimate.probability == pytest.approx(LINEAR_PF, rel=0.05)
