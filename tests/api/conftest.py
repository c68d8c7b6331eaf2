import pytest

from tests.release.stored import copy_of_release_database
from tests.support.server import without_cluster
from tests.support.studies import register_simulators


@pytest.fixture(scope="session")
def idle(tmp_path_factory):
    """A coordinator with no token and no Ray, that holds the studies of the release's database."""
    folder = tmp_path_factory.mktemp("idle")
    copy_of_release_database(folder / "data")
    simulators = register_simulators(folder / "simulators")
    (simulators / "rod.yaml").write_text("{kind: expression, outputs: {stress: force / area}}")
    with without_cluster(folder, "--simulators", simulators) as server:
        yield server


@pytest.fixture(scope="session")
def finished(idle):
    """The id of a finished study of g = 3 − x1."""
    return next(study.id for study in idle.client.studies() if study.name == "verified")
