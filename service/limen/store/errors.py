class StoreError(Exception):
    """The database cannot be used at all; the message says why."""


class StoreUnavailableError(StoreError):
    """The database is out of reach or out of room. The same call may succeed later."""


class StoreDamagedError(StoreUnavailableError):
    """The database's file is not as SQLite left it."""

    def __str__(self) -> str:
        cure = "`limen restore FILE` puts a backup in its place"
        return f"the store is damaged ({self.args[0]}); {cure}"


class UnknownStudyError(LookupError):
    def __init__(self, study_id: str) -> None:
        super().__init__(study_id)

    def __str__(self) -> str:
        return f"there is no study {self.args[0]!r}"


class UnknownEvaluationError(LookupError):
    """The study has no such run."""


class UnknownUserError(LookupError):
    """The store has no such user."""


class ConflictError(Exception):
    """The study's state does not allow this."""


class SupersededError(Exception):
    """A user's command or another coordinator has overtaken this driver."""
