"""What Prometheus sees. No label holds a study's id, so the number of series is bounded."""

import time
from collections.abc import Iterator
from typing import get_args

from prometheus_client import CollectorRegistry, Histogram
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from limen.coordinator.coordinator import Coordinator
from limen.results.documents import StudyState
from limen.store import queries
from limen.store.errors import StoreUnavailableError


class CoordinatorMetrics:
    def __init__(self, coordinator: Coordinator) -> None:
        self._coordinator = coordinator

    def collect(self) -> Iterator[Metric]:
        yield from self._of_store()
        supervisor = self._coordinator.supervisor
        cluster = supervisor.status.cluster
        yield GaugeMetricFamily("limen_cluster_up", "Ray answers.", cluster.state == "ready")
        yield GaugeMetricFamily("limen_nodes", "Living nodes.", len(cluster.nodes))
        yield GaugeMetricFamily("limen_slots", "CPUs of the cluster.", cluster.slots)
        yield GaugeMetricFamily("limen_free_slots", "CPUs that no run holds.", cluster.free_slots)
        yield CounterMetricFamily("limen_driver_restarts", "Drivers lost.", supervisor.restarts)
        yield from self._of_queues()

    def _of_queues(self) -> Iterator[Metric]:
        waiting = GaugeMetricFamily("limen_queue_waiting", "Work that waits.", labels=["queue"])
        running = GaugeMetricFamily("limen_queue_running", "Work under way.", labels=["queue"])
        for name, queue in self._coordinator.queues.items():
            waiting.add_metric([name], queue.waiting)
            running.add_metric([name], queue.running)
        yield from (waiting, running)

    def _of_store(self) -> Iterator[Metric]:
        usable = self._coordinator.supervisor.status.store_error is None
        try:
            studies, runs = queries.totals(self._coordinator.database)
        except StoreUnavailableError:
            usable = False
        else:
            studies = dict.fromkeys(get_args(StudyState), 0) | studies
            yield _by_state("limen_studies", "Stored studies.", studies)
            yield _by_state("limen_evaluations", "Stored studies' design runs.", runs)
        yield GaugeMetricFamily("limen_store_up", "The database takes results.", usable)


class RequestTimer:
    def __init__(self, app: ASGIApp, registry: CollectorRegistry) -> None:
        self._app = app
        self._seconds = Histogram(
            "limen_request_seconds", "Time to answer.", ["route", "status"], registry=registry
        )

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        started, status = time.perf_counter(), 500

        async def noting_status(message: Message) -> None:
            nonlocal status
            status = message.get("status", status)
            await send(message)

        try:
            await self._app(scope, receive, noting_status)
        finally:
            route = getattr(scope.get("route"), "name", "none")
            self._seconds.labels(route, status).observe(time.perf_counter() - started)


def _by_state(name: str, meaning: str, counts: dict[str, int]) -> Metric:
    family = GaugeMetricFamily(name, meaning, labels=["state"])
    for state, count in counts.items():
        family.add_metric([state], count)
    return family
