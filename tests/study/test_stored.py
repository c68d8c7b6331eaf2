"""What the store adds to a study, and what it must not change."""

import math

import numpy as np
import pytest
import sqlalchemy as sa

from limen import Planner
from limen.store import commands, migrations, queries
from limen.store.database import Database, default_url
from limen.store.history import load_history
from limen.store.meaning import Reader, StoredRun, told
from limen.store.tables import definitions
from limen.study import Study
from limen_simulators.bundle import Bundle
from limen_simulators.protocol import result_of
from limen_simulators.specs import ExpressionSpec, UmbridgeSpec
from limen_workers.messages import Outcome
from tests.support.documents import STANDARD, study_of

MESH = {"points": np.linspace(0, 10, 41).tolist(), "covariance": "matern52", "length": 3}
FORMULA = ExpressionSpec(outputs={"g": "3 - mean(x)"})


@pytest.fixture(scope="module")
def database(tmp_path_factory):
    opened = Database(default_url(tmp_path_factory.mktemp("store")))
    migrations.upgrade(opened)
    yield opened
    opened.close()


def stored(database, study_id):
    return Study(**load_history(database, study_id).document)


def test_a_stored_field_keeps_its_modes(database):
    study = study_of(inputs={"x": STANDARD | {"field": MESH}})
    study_id = commands.submit(database, study, Bundle(FORMULA).to_bytes(), "owner")
    assert stored(database, study_id).input_space().dimension == study.input_space().dimension > 8
    # Release 0.2.0 stored no weighting, and gave this field four modes.
    document = queries.definition(database, study_id)
    del document["inputs"]["x"]["field"]["weighting"]
    with database.writing() as connection:
        connection.execute(sa.update(definitions).values(document=document))
    assert stored(database, study_id).input_space().dimension == 4
    commands.resume(database, study_id, stop={"max_evaluations": 50})
    assert stored(database, study_id).input_space().dimension == 4
    # The file is still that study's, so `limen run` goes on with it.
    assert "weighting" not in commands.as_written(study)


@pytest.mark.parametrize(
    ("spec", "is_repeatable"), [(FORMULA, True), (UmbridgeSpec(url="http://127.0.0.1:1"), False)]
)
def test_a_registered_formula_is_known_to_repeat(database, spec, is_repeatable):
    study_id = commands.submit(database, study_of(), Bundle(spec).to_bytes(), "owner")
    assert stored(database, study_id).is_repeatable == is_repeatable


def test_a_planner_that_0_2_0_saved_keeps_its_modes():
    study = study_of(inputs={"x": STANDARD | {"field": MESH}}, seed=0)
    old = Planner.restore(study, state={"rounds": 0, "seed": 0})
    assert old.study.input_space().dimension == 4
    assert Planner.restore(study, state=old.state).study == old.study
    assert Planner.restore(study, state=Planner(study).state).study == study


def test_one_missing_output_survives_the_store_and_json():
    study = study_of(limit_states={"a": "g < 0", "b": "h < 0"}, failure="a", no_value="failure")
    run = StoredRun(id=1, round=1, purpose="design", state="running", inputs={"x": 0.0})
    result = result_of({"g": 3.0, "h": math.nan})
    read = Reader(study).read(run, Outcome(result.outputs, unread=result.unread))
    again = StoredRun.model_validate_json(read.model_dump_json())
    assert told(again) == told(Reader(study).reread(again)) == {"g": 3.0}
    assert again.margin == 3
