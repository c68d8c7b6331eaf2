"""Questions about a stored study, answered in this process with no server."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from limen.coordinator.analyst.questions import Answerer, StoredStudy
from limen.coordinator.refusals import as_server_errors
from limen.coordinator.settings import SetupError
from limen.driver.presence import open_store
from limen.store.errors import StoreError


@contextmanager
def stored_study(data_dir: Path, study_id: str) -> Iterator[StoredStudy]:
    """The study in this folder's store. It refuses what a coordinator would, in the same way."""
    with ExitStack() as stack:
        try:
            database, _ = stack.enter_context(open_store(data_dir.absolute()))
        except (OSError, StoreError) as error:
            raise SetupError(f"cannot open the store: {error}") from None
        with as_server_errors():
            yield Answerer(database).study(study_id)
