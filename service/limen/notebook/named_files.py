"""Telling the files that a function reads from those that it writes.

An edit to a file that the function names makes it another function. A file that changes in every
call is its own output, and does not count.
"""

import json
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from limen.results.documents import StudyResult
from limen.store import queries
from limen.store.database import Database, default_url
from limen_simulators.held_function import changed_files


class WrittenFiles:
    """Notes them in the study's folder. If that note is lost, every change counts as an edit."""

    def __init__(self, data_dir: Path, study_id: str, named: Iterable[str]) -> None:
        self._note, self._names = _note(data_dir, study_id), set(named)

    @contextmanager
    def during_a_call(self, named: Iterable[str]) -> Iterator[None]:
        """Of the function that has `named` these."""
        before = {name: _stamp(name) for name in self._names.intersection(named)}
        yield
        self._names -= {name for name, stamp in before.items() if _stamp(name) == stamp}
        with suppress(OSError):
            if before:
                self._note.parent.mkdir(parents=True, exist_ok=True)
                self._note.write_text(json.dumps(sorted(self._names)))


def are_unedited(data_dir: Path, earlier: StudyResult) -> bool:
    """Whether the files that its function reads are as they were when that study began."""
    with closing(Database(default_url(data_dir))) as database:
        changed = changed_files(queries.bundle(database, earlier.id))
    return changed <= written_by(data_dir, earlier.id)


def written_by(data_dir: Path, study_id: str) -> set[str]:
    """The files that a study's function was seen to write."""
    with suppress(OSError, ValueError):
        return set(json.loads(_note(data_dir, study_id).read_text()))
    return set()


def _note(data_dir: Path, study_id: str) -> Path:
    return data_dir / "runs" / study_id / "written-files.json"


def _stamp(name: str) -> tuple[int, int] | None:
    with suppress(OSError):
        status = Path(name).stat()
        return status.st_ctime_ns, status.st_size
    return None
