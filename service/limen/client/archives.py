"""A study in one file: out of a coordinator, and into one."""

import os
from pathlib import Path

from limen.client.connection import Connection
from limen.results.documents import StudyResult


class Archives(Connection):
    """A part of `Client`."""

    def archive(self, study_id: str, file: str | os.PathLike[str]) -> Path:
        """Write the whole study to one file, for `limen.load` or `import_archive`. Gives its path.

        Examples:
            >>> client.archive(study_id, "study.limen").name
            'study.limen'
        """
        content = self._get(study_id, "/archive").content
        Path(file).write_bytes(content)
        return Path(file)

    def import_archive(self, file: str | os.PathLike[str]) -> StudyResult:
        """Give the coordinator an archive's study. It keeps its id, unless that is taken.

        Examples:
            >>> copy = client.import_archive(client.archive(study_id, "study.limen"))
            >>> copy.estimate == client.get(study_id).estimate
            True
        """
        with Path(file).open("rb") as content:
            headers = {"Content-Type": "application/octet-stream"}
            response = self._send("POST", "/archives", content=content, headers=headers)
        return StudyResult(**response.json())
