"""Which stored study a study file stands for, when it is run again."""

import hashlib
import itertools
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, Protocol

from limen.results.documents import ENDED, StudyResult
from limen.results.errors import ServerError
from limen.store.commands import as_written
from limen.store.revisions import UNSTATED
from limen.study import Study, StudyError
from limen_simulators.bundle import Bundle

# A file that differs only in these goes on with its study.
SETTINGS = ("stop", "execution", "no_value", "outcomes", "scatter", "given")


class Studies(Protocol):
    """What is needed of a `Client`, or of a store that this process has open."""

    def find(self, key: str, /) -> StudyResult | None: ...

    def submit(self, study: Study, key: str, /) -> StudyResult: ...

    def definition(self, study_id: str, /) -> dict[str, Any]: ...

    def retry(self, study_id: str, /) -> StudyResult: ...

    @property
    def resume(self) -> Callable[..., StudyResult]: ...


def start_or_resume(
    client: Studies,
    study: Study,
    bundle: Bundle | None,
    *,
    anew: bool = True,
    still_holds: Callable[[StudyResult], bool] = lambda _: True,
) -> StudyResult:
    """Go on with the file's latest study, if what it ran `still_holds`.

    With `anew`, one that has ended unchanged runs again.
    """
    latest, next_key = _latest(client, study, bundle)
    if latest and not still_holds(latest[0]):
        return client.submit(study, next_key)
    # Release 0.1.0 made its keys from the whole file.
    for key in _keys(study, bundle):
        if not (earlier := client.find(key)):
            break
        is_open = earlier.state not in ENDED and still_holds(earlier)
        if is_open and (going := _go_on(client, earlier, study, key, bundle)):
            return going
    if latest and latest[0].state != "cancelled":
        if going := _go_on(client, latest[0], study, latest[1], bundle):
            return going
        if not anew:
            return latest[0]
    return client.submit(study, next_key)


def find_study(client: Studies, study: Study, bundle: Bundle | None) -> StudyResult | None:
    """The file's latest study, if it has one that was not cancelled."""
    latest, _ = _latest(client, study, bundle)
    return latest[0] if latest and latest[0].state != "cancelled" else None


def _latest(
    client: Studies, study: Study, bundle: Bundle | None
) -> tuple[tuple[StudyResult, str] | None, str]:
    """The file's latest study with its key, and the key for its next."""
    defaults = {name: Study.model_fields[name].get_default() for name in SETTINGS}
    latest, keys = None, _keys(study.model_copy(update=defaults), bundle)
    while earlier := client.find(key := next(keys)):
        latest = earlier, key
    return latest, key


def _keys(study: Study, bundle: Bundle | None) -> Iterator[str]:
    """The n-th study of the same file has the n-th key."""
    text = as_written(study) + (bundle.whole_digest if bundle else "")
    fingerprint = hashlib.sha256(text.encode()).hexdigest()
    return (f"run-{fingerprint}-{n}" for n in itertools.count())


def _go_on(
    client: Studies, earlier: StudyResult, study: Study, key: str, bundle: Bundle | None
) -> StudyResult | None:
    """Resume it with the file's settings, unless it has ended and they are no news to it."""
    changes = _changes(client, earlier, study, key, bundle)
    if earlier.state not in ENDED and not changes:
        # It may have ended this very moment.
        with suppress(ServerError):
            client.resume(earlier.id)
        return earlier
    try:
        resumed = client.resume(earlier.id, **changes) if changes else None
    except StudyError:
        # A budget below what was spent is a new question.
        if earlier.state not in ENDED:
            raise
        return None
    # New limits or rules are most likely the cure for a study whose runs all failed.
    failed_for_runs = earlier.state == "failed" and not earlier.evaluations.succeeded
    return client.retry(earlier.id) if resumed and failed_for_runs else resumed


def _changes(
    client: Studies, earlier: StudyResult, study: Study, key: str, bundle: Bundle | None
) -> dict[str, Any]:
    stored = Study.model_validate(client.definition(earlier.id)).model_dump(mode="json")
    given = study.model_dump(mode="json")
    for document in (stored, given):
        document.setdefault("scatter", UNSTATED)
        document.setdefault("given", [])
    changes = {name: given[name] for name in SETTINGS if given[name] != stored[name]}
    # A coordinator states it for a simulator that it knows to have no scatter.
    if (stored["scatter"], given["scatter"]) == ("none", UNSTATED) and (
        bundle.spec.is_deterministic if bundle else _is_unedited(client, study, key)
    ):
        del changes["scatter"]
    # If the file is as it was, `limen resume` set this stop.
    if "stop" in changes and _is_unedited(client, study, key):
        del changes["stop"]
    return changes


def _is_unedited(client: Studies, study: Study, key: str) -> bool:
    """The key is refused unless the file is as it first was."""
    with suppress(StudyError):
        client.submit(study, key)
        return True
    return False
