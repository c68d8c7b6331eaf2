"""What the store adds to a study, and what it must not change."""

import numpy as np
import pytest
import sqlalchemy as sa

from limen.store import commands, migrations, queries
from limen.store.database import Database, default_url
from limen.store.history import load_history
from limen.store.tables import definitions
from limen.study import Study
from limen_simulators.bundle import Bundle
from limen_simulators.specs import ExpressionSpec, UmbridgeSpec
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
