"""The page at `/` and the report. Both are drawn by the scripts in static/js/figures."""

from limen.dashboard.routes import mount

__all__ = ["mount"]
