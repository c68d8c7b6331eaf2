"""What can be run, on what, and whether the coordinator is well."""

from fastapi import APIRouter, Request, Response
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, generate_latest

from limen.results.documents import ClusterStatus, Simulators
from limen.server.api.common import TheCoordinator
from limen.server.api.problems import documented
from limen.store import queries

router = APIRouter(tags=["coordinator"])
operations = APIRouter(tags=["coordinator"])


@router.get("/simulators")
async def simulators(coordinator: TheCoordinator) -> Simulators:
    """What a study sent to this coordinator may run."""
    return Simulators(items=coordinator.registry.listing())


@router.get("/cluster")
async def cluster(coordinator: TheCoordinator) -> ClusterStatus:
    return coordinator.supervisor.status.cluster


@operations.get("/healthz", responses=documented(403, 503))
def health(coordinator: TheCoordinator) -> dict[str, str]:
    """200 while the database answers. It needs no token."""
    queries.ping(coordinator.database)
    return {"status": "ok"}


@operations.get(
    "/metrics",
    response_class=Response,
    responses={200: {"content": {"text/plain": {}}}} | documented(401, 403),
)
def metrics(request: Request) -> Response:
    """In Prometheus's text format."""
    return Response(generate_latest(request.app.state.metrics), media_type=CONTENT_TYPE_PLAIN_0_0_4)
