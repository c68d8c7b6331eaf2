"""`limen worker`: making the runs of external studies with a simulator of this machine's own."""

import itertools
import logging
import re
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from limen.client import Client, ServerError
from limen.client.solver import Solver
from limen.results.claims import Claim
from limen.results.study_error import StudyError
from limen_simulators.bundle import Bundle
from limen_workers import system

logger = logging.getLogger(__name__)

_FIRST_POLL_SECONDS, _LONGEST_POLL_SECONDS = 0.1, 2.0
# A cancelled run is noticed at a renewal.
_RENEWAL_SECONDS = 3.0
_MOST_OUTAGE_PAUSE_SECONDS = 300.0
_RETRY_SECONDS = 2.0
_NO_LONGER_WANTED, _TOO_LARGE = (404, 409), 413


class Worker:
    """Keeps each claim on disk until its answer is taken, so a restart repeats nothing."""

    def __init__(
        self, client: Client, name: str, bundle: Bundle, folder: Path, slots: int, lease: float
    ) -> None:
        self._client, self._name, self._slots, self._lease = client, name, slots, lease
        self._notes = folder / "claims"
        self._notes.mkdir(exist_ok=True)
        self._solver = Solver(bundle, folder / "runs")
        self._held: dict[tuple[str, int], Claim] = {}
        self._changed, self._stopping = threading.Event(), threading.Event()
        self._resume_at, self._out_since = 0.0, 0.0
        self._complaint: str | None = None

    def serve(self) -> None:
        """Go on until interrupted. Raise ServerError if the coordinator refuses this worker."""
        try:
            for note in self._notes.glob("*.json"):
                with suppress(ValueError):
                    self._begin(Claim.model_validate_json(note.read_bytes()))
            self._poll()
        finally:
            self._stopping.set()
            held = list(self._held.values())
            self._solver.stop()
            for claim in held:
                # Others need not wait for the lease to run out.
                with suppress(ServerError):
                    self._client.renew_lease(
                        claim.study, claim.id, _FIRST_POLL_SECONDS, claim.lease
                    )

    def _poll(self) -> None:
        pause, renewed = _FIRST_POLL_SECONDS, time.monotonic()
        while True:
            try:
                if time.monotonic() - renewed > min(_RENEWAL_SECONDS, self._lease / 3):
                    renewed = time.monotonic()
                    self._renew()
                self._claim()
            except ServerError as error:
                if error.status in (401, 403, 404, 405):
                    raise
                self._complain(str(error))
            changed = self._changed.wait(min(pause, self._lease / 4))
            self._changed.clear()
            pause = _FIRST_POLL_SECONDS if changed else min(1.3 * pause, _LONGEST_POLL_SECONDS)

    def _claim(self) -> None:
        free = self._slots - len(self._held)
        if free > 0 and time.monotonic() >= self._resume_at:
            host = socket.gethostname()
            for claim in self._client.claim_by_name(self._name, free, self._lease, host):
                if not re.fullmatch(r"\w+", claim.study):
                    raise ServerError(f"{claim.study!r} is not the id of a study")
                self._note(claim).write_text(claim.model_dump_json(), encoding="utf-8")
                self._begin(claim)
            self._complaint = None

    def _renew(self) -> None:
        for claim in list(self._held.values()):
            try:
                lease = self._client.renew_lease(claim.study, claim.id, self._lease, claim.lease)
            except ServerError as error:
                if error.status not in _NO_LONGER_WANTED:
                    raise
                self._solver.cancel(claim)
            else:
                claim.timeout = lease.timeout
                if lease.cancelled:
                    self._solver.cancel(claim)

    def _begin(self, claim: Claim) -> None:
        # A lease that ran out while the coordinator was away comes back as a new claim.
        held = self._held.setdefault((claim.study, claim.id), claim)
        held.lease = claim.lease
        if held is claim:
            threading.Thread(target=self._complete, args=(claim,), daemon=True).start()

    def _complete(self, claim: Claim) -> None:
        try:
            answer = self._solver.solve(claim)
            if self._stopping.is_set():
                return
            if answer:
                self._pace(answer)
                self._deliver(claim, answer)
            self._solver.forget(claim, keep_folder=bool(answer and answer.get("error")))
            self._note(claim).unlink(missing_ok=True)
        finally:
            del self._held[claim.study, claim.id]
            self._changed.set()

    def _deliver(self, claim: Claim, answer: dict[str, object]) -> None:
        """Keep trying while the coordinator is away."""
        while True:
            try:
                run = self._client.answer(claim.study, claim.id, **answer)  # type: ignore[arg-type]
            except StudyError as error:
                if "outputs" not in answer:
                    raise
                answer = _misfit(error)
            except ServerError as error:
                if error.status in _NO_LONGER_WANTED:
                    return
                if error.status == _TOO_LARGE and "outputs" in answer:
                    answer = _misfit(error)
                    continue
                self._complain(str(error))
                time.sleep(_RETRY_SECONDS)
            else:
                news = run.error or run.state
                logger.info("study=%s run %d: %s", claim.study, claim.id, news)
                return

    def _pace(self, answer: dict[str, object]) -> None:
        """In an outage, leave the points to workers whose solver runs."""
        now = time.monotonic()
        if answer.get("means") == "outage":
            self._out_since = self._out_since or now
            pause = min(
                max((now - self._out_since) / 5, _RETRY_SECONDS), _MOST_OUTAGE_PAUSE_SECONDS
            )
            self._resume_at = now + pause
        else:
            self._resume_at = self._out_since = 0.0

    def _complain(self, complaint: str) -> None:
        if complaint != self._complaint:
            logger.warning("%s; trying again", complaint)
        self._complaint = complaint

    def _note(self, claim: Claim) -> Path:
        return self._notes / f"{claim.study}.{claim.id}.json"


def _misfit(error: Exception) -> dict[str, object]:
    return {"error": f"the worker's simulator does not fit: {error}", "cause": "setup"}


@contextmanager
def own_folder(parent: Path) -> Iterator[Path]:
    """The first numbered folder that no other worker has, which may hold a dead one's runs."""
    for number in itertools.count(1):
        folder = parent / str(number)
        folder.mkdir(parents=True, exist_ok=True)
        if lock := system.try_lock(folder / "lock"):
            with lock:
                yield folder
            return
