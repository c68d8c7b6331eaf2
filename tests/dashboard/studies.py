"""Studies for the page to show."""

import json
from datetime import UTC, datetime, timedelta

import numpy as np

from limen.store.change import changing
from limen.store.database import Database, default_url
from limen.store.meaning import StoredRun
from tests.support.studies import linear, to_budget

MARKUP = '</script><img src=x onerror="window.hacked=1"><a href="#x"><b>bold</b></a> &amp;'


def bracket(**fields):
    """g = 3 − x1, with no value where x2 is above a third input that is near 2."""
    above = {"distribution": "normal", "mean": 2, "std": 0.1}
    return linear("broken", {"above": above}, stop=to_budget(24), execution={"retries": 0}) | fields


def renamed(document, old, new):
    """With a name replaced throughout. The API lets no markup into an input's name; this does."""
    return json.loads(json.dumps(document).replace(json.dumps(old), json.dumps(new)))


def add_runs(server, study_id, count):
    """Store more runs of g = 3 − x1, on eight workers, with no simulation and no new fit."""
    database = Database(default_url(server.data_dir))
    points = np.random.default_rng(0).uniform(-4, 4, (count, 2)).tolist()
    with changing(database, study_id) as change:
        first = change.last_evaluation_id() + 1
        runs = [_run(number, *point) for number, point in enumerate(points, first)]
        change.add_evaluations(runs, [run.inputs for run in runs])
    database.close()


def _run(number, x1, x2):
    started = datetime.now(UTC) + timedelta(seconds=number // 8)
    return StoredRun(
        id=number,
        round=1,
        purpose="design",
        state="succeeded",
        inputs={"x1": x1, "x2": x2},
        outputs={"g": 3 - x1},
        margin=3 - x1,
        node="127.0.0.1",
        worker=str(number % 8),
        started_at=started,
        finished_at=started + timedelta(seconds=0.8),
    )
