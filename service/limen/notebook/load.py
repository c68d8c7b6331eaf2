"""Questioning a study's archive from Python."""

import os
from pathlib import Path

from limen.archive.importing import record_of
from limen.coordinator.analyst.questions import StoredStudy
from limen.notebook.result import Result


def load(file: str | os.PathLike[str]) -> Result:
    """The result in a study's archive. It answers questions, with no store and no coordinator.

    No code of the study's is run, so it cannot `verify`.

    Args:
        file: As `limen archive` or `Client.archive` wrote it.

    Raises:
        StudyError: The file is damaged, too large, or no archive.

    Examples:
        >>> kept = limen.load(client.archive(study_id, "study.limen"))
        >>> kept.what_if(failure="g < 5").estimate.probability > kept.estimate.probability
        True
    """
    return Result._of(StoredStudy(record_of(Path(file))))
