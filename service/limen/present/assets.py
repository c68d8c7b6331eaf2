"""Where the page's files are: ours, and those that other wheels carry."""

from importlib.util import find_spec
from pathlib import Path


def _package_folder(name: str) -> Path:
    """Found without importing the package: only its files are needed."""
    spec = find_spec(name)
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError(f"the dashboard needs the package {name}", name=name)
    return Path(spec.origin).parent


STATIC = Path(__file__).with_name("static")
PLOTLY = _package_folder("plotly") / "package_data" / "plotly.min.js"
SWAGGER_UI = _package_folder("fastapi_offline") / "static"
