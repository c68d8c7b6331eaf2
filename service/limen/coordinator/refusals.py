"""A store's refusals, for a front that has no server between them."""

from collections.abc import Iterator
from contextlib import contextmanager

from limen.results.errors import PlanningError, ServerError
from limen.store.errors import ConflictError, StoreError, UnknownEvaluationError, UnknownStudyError


@contextmanager
def as_server_errors() -> Iterator[None]:
    """Raise what a `Client` would, so that a program need not know which of the two it has."""
    try:
        yield
    except (UnknownStudyError, UnknownEvaluationError) as error:
        raise ServerError(str(error), 404) from None
    except (ConflictError, PlanningError) as error:
        raise ServerError(str(error), 409) from None
    except StoreError as error:
        raise ServerError(str(error), 503) from None
