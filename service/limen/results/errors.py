"""The errors that a caller may want to catch, besides those about a study's fields."""


class PlanningError(RuntimeError):
    """The study cannot go on, or cannot answer yet. The message is for its user.

    Examples:
        >>> try:
        ...     limen.Planner(study).sensitivity()
        ... except limen.PlanningError as error:
        ...     print(error)
        there is no surrogate yet: the first round has not finished
    """


class ServerError(Exception):
    """A request that failed. `status` is None if the coordinator could not be reached.

    Examples:
        >>> try:
        ...     client.get("no-such-study")
        ... except limen.ServerError as error:
        ...     print(error.status)
        404
    """

    def __init__(self, message: str, status: int | None = None) -> None:
        super().__init__(message)
        self.status = status
