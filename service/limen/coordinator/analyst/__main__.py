"""The analyst's process."""

import os
import threading
import time
import traceback
from typing import Any

from pydantic_core import to_jsonable_python

from limen.coordinator.analyst.questions import Answerer
from limen.driver.children import Parent
from limen.results.errors import PlanningError
from limen.store.database import Database
from limen.store.errors import StoreUnavailableError, UnknownStudyError
from limen.study import StudyError

_PARENT_CHECK_SECONDS = 1.0


def main() -> None:
    threading.Thread(target=_exit_with, args=(os.getppid(),), daemon=True).start()
    parent = Parent()
    answerer = Answerer(Database(parent.receive()))
    while request := parent.receive():
        parent.send(_reply(answerer, *request))


def _reply(
    answerer: Answerer, study_id: str, question: str, arguments: dict[str, Any]
) -> tuple[str, Any]:
    try:
        return "answer", to_jsonable_python(answerer.reply(study_id, question, arguments))
    except StudyError as error:
        return "invalid", error.problems
    except UnknownStudyError:
        return "unknown", None
    except PlanningError as error:
        return "conflict", str(error)
    except StoreUnavailableError as error:
        return "unavailable", str(error)
    except Exception:
        return "error", f"study={study_id} {traceback.format_exc()}"


def _exit_with(parent: int) -> None:
    """Don't finish a long answer for a coordinator that was killed."""
    while os.getppid() == parent:
        time.sleep(_PARENT_CHECK_SECONDS)
    os._exit(0)


if __name__ == "__main__":
    main()
