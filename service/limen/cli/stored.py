"""Questions about a stored study, answered in this process with no server."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError
from pydantic_core import to_jsonable_python

from limen.coordinator.analyst.questions import Questions
from limen.coordinator.analyst.requests import PredictRequest, WhatIfRequest
from limen.coordinator.settings import SetupError
from limen.driver.presence import open_store
from limen.results.answers import Prediction, WhatIf
from limen.results.errors import PlanningError, ServerError
from limen.store import leases
from limen.store.errors import StoreError, UnknownStudyError
from limen.store.record import Stored
from limen.study import StudyError


class StoredQuestions:
    """Takes what `Client` takes, and refuses what a coordinator would."""

    def __init__(self, questions: Questions) -> None:
        self._questions = questions
        self.sensitivity = questions.sensitivity
        self.threshold_curve = questions.threshold_curve

    def predict(self, study_id: str, points: Sequence[Mapping[str, Any]]) -> list[Prediction]:
        return self._questions.predict(study_id, **_checked(PredictRequest, points=points))

    def what_if(
        self,
        study_id: str,
        failure: str | None,
        inputs: Mapping[str, Any] | None,
        no_value: str | None,
        design: Mapping[str, Any] | None,
    ) -> WhatIf:
        changes = {"failure": failure, "inputs": inputs, "no_value": no_value, "design": design}
        return self._questions.what_if(study_id, **_checked(WhatIfRequest, **changes))


@contextmanager
def stored_questions(data_dir: Path) -> Iterator[StoredQuestions]:
    with ExitStack() as stack:
        try:
            database, owner = stack.enter_context(open_store(data_dir.absolute()))
        except (OSError, StoreError) as error:
            raise SetupError(f"cannot open the store: {error}") from None
        stack.callback(leases.evict, database, owner)
        try:
            yield StoredQuestions(Questions(Stored(database)))
        except UnknownStudyError as error:
            raise ServerError(str(error), 404) from None
        except PlanningError as error:
            raise ServerError(str(error), 409) from None
        except StoreError as error:
            raise ServerError(str(error), 503) from None


def _checked(request: type[BaseModel], **fields: Any) -> dict[str, Any]:
    try:
        document = to_jsonable_python(fields, inf_nan_mode="strings")
        return request.model_validate(document).model_dump(mode="json")
    except ValidationError as error:
        raise StudyError.from_validation(error) from None
