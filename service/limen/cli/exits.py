"""The exit statuses."""

FAILED = 1
BAD_INPUT = 2
TARGET_NOT_MET = 3
INTERRUPTED = 130

_CLIENT_ERRORS = range(400, 500)


def exit_status_of(error: Exception) -> int | None:
    """The status for an error whose message is meant for the user, and None for any other."""
    from limen.client import ServerError
    from limen.coordinator.settings import SetupError

    if isinstance(error, ServerError):
        return BAD_INPUT if error.status in _CLIENT_ERRORS else FAILED
    if isinstance(error, SetupError | OSError):
        return BAD_INPUT
    from limen.results.study_error import StudyError

    return BAD_INPUT if isinstance(error, StudyError) else None
