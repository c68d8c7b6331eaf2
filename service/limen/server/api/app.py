"""The application: routes, access rules, errors and the dashboard, around one coordinator."""

from typing import Any

from fastapi import Depends, FastAPI
from fastapi.middleware.gzip import GZipMiddleware
from prometheus_client import CollectorRegistry

from limen.coordinator.coordinator import Coordinator
from limen.results.documents import API_PREFIX, ProblemDocument
from limen.results.version import VERSION
from limen.server.api import analysis, archives, external, studies, system, team
from limen.server.api.access import Access
from limen.server.api.metrics import CoordinatorMetrics, RequestTimer
from limen.server.api.problems import documented, handle_errors
from limen.server.api.roles import authorise
from limen.server.dashboard import routes as dashboard


class _Application(FastAPI):
    def openapi(self) -> dict[str, Any]:
        """Add what the middleware and the error handlers do, which no route declares."""
        document = super().openapi()
        problem = ProblemDocument.model_json_schema(ref_template="#/components/schemas/{model}")
        components = document["components"]
        components["schemas"] |= problem.pop("$defs") | {"ProblemDocument": problem}
        components["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
        document["security"] = [{"token": []}, {}]
        return document


def create_app(coordinator: Coordinator) -> FastAPI:
    app = _Application(
        title="Limen",
        summary="Failure probabilities of expensive simulators from a few dozen runs",
        version=VERSION,
        dependencies=[Depends(authorise)],
        docs_url=None,
        redoc_url=None,
        separate_input_output_schemas=False,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.coordinator = coordinator
    app.state.metrics = CollectorRegistry()
    app.state.metrics.register(CoordinatorMetrics(coordinator))
    for module in (studies, analysis, external, archives, team, system):
        app.include_router(module.router, prefix=API_PREFIX, responses=documented(401, 403, 503))
    app.include_router(system.operations)
    dashboard.mount(app)
    handle_errors(app)
    app.add_middleware(GZipMiddleware, minimum_size=2000, compresslevel=1)
    app.add_middleware(Access, coordinator=coordinator)
    app.add_middleware(RequestTimer, registry=app.state.metrics)
    return app
