"""One log format for the coordinator and its child processes."""

import logging
from collections.abc import MutableMapping
from typing import Any


def configure_logging(level: int) -> None:
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s")
    for package in ("limen", "limen_workers"):
        logging.getLogger(package).setLevel(level)


class StudyLog(logging.LoggerAdapter[logging.Logger]):
    """Starts each line with the study's id."""

    def __init__(self, study_id: str) -> None:
        super().__init__(logging.getLogger("limen.study"))
        self._study_id = study_id

    def process(self, msg: Any, kwargs: MutableMapping[str, Any]) -> tuple[str, Any]:
        return f"study={self._study_id} {msg}", kwargs
