"""Serving the page and the API's reference. Their files hold no data, and need no token."""

import json
from pathlib import Path
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.staticfiles import StaticFiles

from limen.present.assets import PLOTLY, STATIC, SWAGGER_UI
from limen.present.decisions import VERDICTS
from limen.present.warnings import WARNINGS
from limen.present.wording import STOP_LABELS
from limen.questions import every_question
from limen.results.documents import API_PREFIX, WAITS
from limen.server.dashboard import api

_POLICY = (
    "default-src 'none'",
    "script-src 'self'",
    "connect-src 'self'",
    # Plotly and Swagger UI write their own styles, and Plotly saves a figure through a blob.
    "style-src 'self' 'unsafe-inline'",
    "img-src 'self' data: blob:",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
)
_HEADERS = {
    "Content-Security-Policy": "; ".join(_POLICY),
    "X-Content-Type-Options": "nosniff",
    # A browser asks before it reuses a file, so an upgrade never mixes old and new scripts.
    "Cache-Control": "no-cache",
}
_SINGLE_FILES = {
    "/": STATIC / "index.html",
    "/docs": STATIC / "docs.html",
    "/static/plotly.js": PLOTLY,
    "/static/swagger-ui.js": SWAGGER_UI / "swagger-ui-bundle.js",
    "/static/swagger-ui.css": SWAGGER_UI / "swagger-ui.css",
}


class _Files(StaticFiles):
    def file_response(self, *arguments: Any, **options: Any) -> Response:
        response = super().file_response(*arguments, **options)
        response.headers.update(_HEADERS)
        return response


def mount(app: FastAPI) -> None:
    """Serve the dashboard at `/`, the API's reference at `/docs`, and their files."""
    app.include_router(api.router, prefix=API_PREFIX)
    files = _Files(directory=STATIC)
    for route, path in _SINGLE_FILES.items():
        _serve_file(app, files, route, path)
    app.add_route("/static/js/words.js", _words, include_in_schema=False)
    app.mount("/static", files)


def _words(_: Request) -> Response:
    """The labels that the terminal has too, as a module."""
    labels: dict[str, Any] = {"STOP_LABELS": STOP_LABELS, "VERDICTS": VERDICTS}
    labels["WARNINGS"] = {code: [kind.title, kind.advice] for code, kind in WARNINGS.items()}
    labels["WAITS"] = sorted(WAITS)
    listed = [each for each in every_question() if each.is_listed]
    labels["QUESTIONS"] = {each.path: each.heading for each in listed}
    labels["AT_A_DESIGN"] = [each.path for each in listed if "design" in each.request.model_fields]
    source = "".join(f"export const {name} = {json.dumps(each)};" for name, each in labels.items())
    return Response(source, media_type="text/javascript", headers=_HEADERS)


def _serve_file(app: FastAPI, files: _Files, route: str, path: Path) -> None:
    def page_file(request: Request) -> Response:
        return files.file_response(path, path.stat(), request.scope)

    app.add_route(route, page_file, include_in_schema=False)
