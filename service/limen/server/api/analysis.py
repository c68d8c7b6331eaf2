"""What a study's surrogate can tell with no new run. Before the first fit, these answer 409."""

from typing import Annotated, Any

from fastapi import APIRouter, Query
from fastapi.responses import HTMLResponse, Response

from limen.coordinator.analyst.requests import PredictRequest, WhatIfRequest
from limen.results.answers import LimitStateSlice, Sensitivity, ThresholdCurve, WhatIf
from limen.results.designs import DesignMap
from limen.results.documents import Diagnostics, Predictions
from limen.server.api.common import TheCoordinator
from limen.server.api.limits import MAX_CURSOR
from limen.server.api.problems import documented

router = APIRouter(prefix="/studies/{id}", tags=["analysis"], responses=documented(404, 409, 422))

# The report's figures are drawn by scripts in the file itself, which may reach nothing else.
_REPORT_POLICY = "sandbox allow-scripts allow-modals allow-downloads; connect-src 'none'"
_LimitState = Annotated[str | None, Query(description="A named one; by default the system.")]


@router.post("/predict", response_model=Predictions, responses=documented(400, 413))
def predict(id: str, body: PredictRequest, coordinator: TheCoordinator) -> Any:
    """The margin at any points. Below zero is failure."""
    return {"items": coordinator.analyst.ask(id, "predict", points=body.points)}


@router.get("/sensitivity", response_model=Sensitivity)
def sensitivity(id: str, coordinator: TheCoordinator, limit_state: _LimitState = None) -> Any:
    """The failure regions, and how much each input matters."""
    return coordinator.analyst.ask(id, "sensitivity", limit_state=limit_state or None)


@router.post("/what-if", response_model=WhatIf, responses=documented(400, 413))
def what_if(id: str, body: WhatIfRequest, coordinator: TheCoordinator) -> Any:
    """The estimate under another threshold, other distributions or `no_value`, or at a design."""
    return coordinator.analyst.ask(id, "what_if", **body.model_dump(mode="json"))


@router.get("/threshold-curve", response_model=ThresholdCurve | None)
def threshold_curve(id: str, coordinator: TheCoordinator, limit_state: _LimitState = None) -> Any:
    """The estimate against the threshold; null where `failure` has no single one."""
    return coordinator.analyst.ask(id, "threshold_curve", limit_state=limit_state or None)


@router.get("/limit-state", response_model=LimitStateSlice)
def limit_state(
    id: str,
    coordinator: TheCoordinator,
    x: str | None = None,
    y: str | None = None,
    round: Annotated[int | None, Query(ge=0, le=MAX_CURSOR)] = None,
    limit_state: _LimitState = None,
) -> Any:
    """The surrogate of a round over two inputs, through the latest most probable failure point."""
    return coordinator.analyst.ask(
        id, "limit_state", x=x or None, y=y or None, round=round, limit_state=limit_state or None
    )


@router.get("/design-map", response_model=DesignMap)
def design_map(
    id: str,
    coordinator: TheCoordinator,
    x: str | None = None,
    y: str | None = None,
    round: Annotated[int | None, Query(ge=0, le=MAX_CURSOR)] = None,
) -> Any:
    """Where a round takes the targets to be met, over two variables through its best design."""
    return coordinator.analyst.ask(id, "design_map", x=x or None, y=y or None, round=round)


@router.get("/curve.csv", response_class=Response, responses={200: {"content": {"text/csv": {}}}})
def export_curve(id: str, coordinator: TheCoordinator) -> Response:
    """The whole curve as a table, with a row for each design and limit state."""
    headers = {"Content-Disposition": f'attachment; filename="{id}-curve.csv"'}
    return Response(
        coordinator.analyst.ask(id, "curve_table"), headers=headers, media_type="text/csv"
    )


@router.get("/diagnostics", response_model=Diagnostics)
def diagnostics(id: str, coordinator: TheCoordinator) -> Any:
    """The surrogate's record on runs that it had not seen, the settings, the seed and versions."""
    return coordinator.analyst.ask(id, "diagnostics")


@router.get("/report", response_class=HTMLResponse)
def report(id: str, coordinator: TheCoordinator) -> HTMLResponse:
    """One self-contained HTML file."""
    page = coordinator.analyst.ask(id, "report")
    return HTMLResponse(page, headers={"Content-Security-Policy": _REPORT_POLICY})
