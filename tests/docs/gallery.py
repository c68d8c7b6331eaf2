"""Run the gallery's studies and remake their pictures: python -m tests.docs.gallery [NAME ...]"""

import sys
from importlib import import_module
from tempfile import TemporaryDirectory

import limen
from tests.dashboard.browser import chromium
from tests.docs.pages import ROOT

STUDIES = {
    "beam": "clamped-beam.yaml",
    "calculix": "calculix/study.yaml",
    "memory-cell": "memory-cell/study.yaml",
    "frame": "portal-frame/study.yaml",
    "frame-sizing": "portal-frame/sizing.yaml",
    "service-desk": "service-desk/study.yaml",
    "shaken-oscillator": "shaken-oscillator/study.yaml",
    "grid": "grid/study.yaml",
    "corroding-beam": "corroding-beam/study.yaml",
    "seepage": "seepage/study.yaml",
}
FIGURES = {"grid": "histories", "corroding-beam": "over-time"}
WIDTH, SHARPNESS = 860, 1.5
STYLE = "body { font: 14px/1.5 sans-serif; margin: 16px } th, td { padding-right: 1.5em }"


def solve(name, folder, **changes):
    study = limen.Study.load(ROOT / "examples" / STUDIES[name]).model_copy(update=changes)
    if name in ("grid", "seepage"):
        # To import their solvers takes a hundred times as long as a run.
        function = import_module(f"examples.{name}.{name}").simulate
        return limen.run(limen.Study(**dict(study, simulator=function)), data_dir=folder)
    return limen.run(study, data_dir=folder, executor="local")


def draw(result, path):
    """The result and its figure, as a notebook shows them."""
    figure = result.plot(FIGURES.get(path.stem)).to_html(
        full_html=False, config={"staticPlot": True}
    )
    with chromium(SHARPNESS) as browser:
        page = browser.new_page()
        page.set_viewport_size({"width": WIDTH, "height": 400})
        page.set_content(f"<style>{STYLE}</style>{result._repr_html_()}{figure}")
        page.wait_for_selector(".legend")
        page.screenshot(path=path, full_page=True)


if __name__ == "__main__":
    for name in sys.argv[1:] or STUDIES:
        with TemporaryDirectory() as folder:
            result = solve(name, folder)
        print(result)
        draw(result, ROOT / "docs" / "images" / f"{name}.png")
