"""Whose turn it is on the cluster.

Ray serves tasks in the order sent, so a study that sent a thousand would starve all others.
Runs therefore wait here, and a free slot goes to the study that holds the smallest share,
for its priority.
"""

import asyncio
import itertools
import time
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from limen.results.queues import Queue
from limen_syntax.names import FULL
from limen_workers.messages import Node, Resources

PATIENCE_SECONDS = 5.0
"""A study says that it waits for others once it has done so for this long."""
_ROUNDING = 1e-9


@dataclass(eq=False)
class Ticket:
    """A place in line, then the right to send one task. `claim` is what it counts as using."""

    study: str
    needs: Resources
    granted: asyncio.Future[None]
    claim: Resources = field(default_factory=dict)
    started: bool = False
    requested_at: float = field(default_factory=time.monotonic)
    level: str = FULL

    @property
    def line(self) -> tuple[str, str]:
        """Each level of a study has its own, so that none waits for what only another needs."""
        return self.study, self.level


class Slots:
    """Fills the cluster. With `ahead`, it sends one task more, for the next slot that is free."""

    def __init__(self, *, ahead: bool = True) -> None:
        self._ahead = ahead
        self.total: Resources = {}
        self._nodes: Sequence[Node] = ()
        self._waiting: dict[tuple[str, str], list[Ticket]] = {}
        self._held: set[Ticket] = set()
        self._last_turn: dict[str, int] = {}
        self._turns = itertools.count(1)
        self._weights: dict[str, float] = {}
        self._last_run_at: dict[str, float] = {}

    def set_weight(self, study: str, weight: float) -> None:
        """Busy studies hold shares in the ratio of their weights."""
        self._weights[study] = weight

    def set_nodes(self, nodes: Sequence[Node]) -> None:
        self._nodes = nodes
        self.total = _sum(node.resources for node in nodes)
        self._grant()

    def request(
        self, study: str, needs: Resources, level: str = FULL, *, first: bool = False
    ) -> Ticket:
        ticket = Ticket(study, needs, asyncio.get_running_loop().create_future(), level=level)
        line = self._waiting.setdefault(ticket.line, [])
        line.insert(0 if first else len(line), ticket)
        self._grant()
        return ticket

    def seize(self, study: str, needs: Resources) -> Ticket:
        """A ticket for a run that is on a node already, whether there is room or not."""
        ticket = Ticket(study, needs, asyncio.get_running_loop().create_future(), needs, True)
        ticket.granted.set_result(None)
        self._held.add(ticket)
        return ticket

    def mark_started(self, ticket: Ticket) -> None:
        ticket.started, ticket.claim = True, ticket.needs
        self._grant()

    def release(self, ticket: Ticket) -> None:
        """Give up a ticket in any state. Doing so twice does no harm."""
        if ticket.started and ticket in self._held:
            self._last_run_at[ticket.study] = time.monotonic()
        self._held.discard(ticket)
        if ticket in self._waiting.get(ticket.line, ()):
            self._leave_line(ticket)
        self._grant()

    def forget(self, study: str) -> None:
        for known in (self._last_turn, self._weights, self._last_run_at):
            known.pop(study, None)

    def holding_up(self, study: str) -> list[str]:
        """The studies that hold the slots, if this one has waited a while with no run going."""
        going = {ticket.study for ticket in self._held if ticket.started}
        own = [t for t in itertools.chain(self._held, *self._waiting.values()) if t.study == study]
        if study in going or not own:
            return []
        since = max(min(t.requested_at for t in own), self._last_run_at.get(study, 0.0))
        return sorted(going) if time.monotonic() - since > PATIENCE_SECONDS else []

    def in_line(self, study: str, level: str) -> int:
        return len(self._waiting.get((study, level), ()))

    @property
    def queue(self) -> Queue:
        running = sum(ticket.started for ticket in self._held)
        tickets = len(self._held) + sum(map(len, self._waiting.values()))
        return Queue(waiting=tickets - running, running=running)

    @property
    def busy_cpus(self) -> float:
        return sum(ticket.needs["CPU"] for ticket in self._held if ticket.started)

    @property
    def demand(self) -> list[Resources]:
        """What each run needs that is going or waiting."""
        tickets = itertools.chain(self._held, *self._waiting.values())
        return sorted((ticket.needs for ticket in tickets), key=lambda needs: [*needs.items()])

    def fitting(self, needs: Resources) -> list[str]:
        """The addresses of the nodes that can take such a run."""
        return sorted({n.address for n in self._nodes if not _lacking(needs, n.resources)})

    def room(self, needs: Resources) -> int:
        """How many such runs the nodes hold at once."""
        return sum(
            int(min(node.resources.get(name, 0) / x for name, x in needs.items()) + _ROUNDING)
            for node in self._nodes
        )

    def shortage(self, needs: Resources) -> str | None:
        """Why no node can take such a run, if none can."""
        if any(not _lacking(needs, node.resources) for node in self._nodes):
            return None
        most = {n: max((x.resources.get(n, 0) for x in self._nodes), default=0) for n in needs}
        lacking = _lacking(needs, most)
        if not lacking:
            return "no node has all of " + ", ".join(f"{x:g} {n}" for n, x in needs.items())
        return "; ".join(
            f"a run needs {amount:g} {name}, and no node has more than {most[name]:g}"
            for name, amount in lacking.items()
        )

    def _grant(self) -> None:
        while ticket := self._next():
            self._leave_line(ticket)
            self._held.add(ticket)
            self._last_turn[ticket.study] = next(self._turns)
            # Cancelling a task cancels the future that it awaits, before it can release.
            if not ticket.granted.done():
                ticket.granted.set_result(None)

    def _next(self) -> Ticket | None:
        used = _sum(ticket.claim for ticket in self._held)
        free = {name: amount - used.get(name, 0) for name, amount in self.total.items()}
        queued = [ticket for ticket in self._held if not ticket.started]
        # What a study lacks is kept from those behind it, or a wide run would never get its turn.
        reserved: dict[str, Ticket] = {}
        heads = (line[0] for line in self._waiting.values())
        for ticket in sorted(heads, key=lambda t: (*self._priority(t.study), t.requested_at)):
            if self.shortage(ticket.needs):
                if self._ahead and all(other.line != ticket.line for other in queued):
                    return ticket
            elif before := [reserved[name] for name in ticket.needs if name in reserved]:
                # A wide run that was sent ahead has not taken what it claims.
                ahead = (t.claim for t in queued if self._ahead and t.line == before[0].line)
                fits = not _lacking(ticket.needs, _sum([free, *ahead]))
                if fits and all(self._takes_only_leftovers(ticket, other) for other in before):
                    ticket.claim = ticket.needs
                    return ticket
            else:
                lacking = _lacking(ticket.needs, free)
                one_is_ahead = any(lacking.keys() & other.claim.keys() for other in queued)
                if not lacking or (self._ahead and not one_is_ahead):
                    ticket.claim = lacking or ticket.needs
                    return ticket
                reserved |= dict.fromkeys(lacking, ticket)
        return None

    def _takes_only_leftovers(self, ticket: Ticket, wide: Ticket) -> bool:
        """Whether it fits beside as many `wide` runs of its own study as the nodes could hold."""
        if ticket.study != wide.study:
            return False
        others = (t.claim for t in self._held if t.study == wide.study and t.level != wide.level)
        most = {name: x * self.room(wide.needs) for name, x in wide.needs.items()}
        return not _lacking(_sum([ticket.needs, most, *others]), self.total)

    def _priority(self, study: str) -> tuple[float, float, int]:
        """The study's largest share of any resource for its weight, then when it was served."""
        used = _sum(ticket.claim for ticket in self._held if ticket.study == study)
        shares = (amount / self.total[name] for name, amount in used.items() if name in self.total)
        weight = self._weights.get(study, 1.0)
        return max(shares, default=0.0) / weight, -weight, self._last_turn.get(study, 0)

    def _leave_line(self, ticket: Ticket) -> None:
        self._waiting[ticket.line].remove(ticket)
        if not self._waiting[ticket.line]:
            del self._waiting[ticket.line]


def _sum(parts: Iterable[Resources]) -> Resources:
    total: Resources = defaultdict(float)
    for part in parts:
        for name, amount in part.items():
            total[name] += amount
    return {name: amount for name, amount in total.items() if amount}


def _lacking(needs: Resources, available: Resources) -> Resources:
    return {n: x for n, x in needs.items() if x > available.get(n, 0) + _ROUNDING}
