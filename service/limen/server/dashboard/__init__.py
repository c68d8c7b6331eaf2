"""The page at `/` and the report. Both are drawn by the scripts in static/js/figures."""
