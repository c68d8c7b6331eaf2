"""Remake the README's picture of the beam's page: python -m tests.dashboard.screenshot"""

from pathlib import Path
from tempfile import TemporaryDirectory

from limen import Study
from tests.dashboard.browser import Tab, chromium
from tests.support.server import Server

ROOT = Path(__file__).parents[2]
PICTURE = ROOT / "docs" / "images" / "dashboard.png"
WIDTH, MARGIN, SHARPNESS = 1200, 16, 1.5


def main():
    with TemporaryDirectory() as folder, Server(folder) as server:
        result = server.finish(Study.load(ROOT / "examples" / "clamped-beam.yaml"))
        with chromium(SHARPNESS) as browser, Tab(browser, server.url) as tab:
            tab.page.set_viewport_size({"width": WIDTH, "height": WIDTH})
            figures = tab.open_study(result.id).locator(".pair").bounding_box()
            height = figures["y"] + figures["height"] + MARGIN - 1
            tab.page.screenshot(
                path=PICTURE, clip={"x": 0, "y": 0, "width": WIDTH, "height": height}
            )
    print(f"{PICTURE}: {PICTURE.stat().st_size / 1000:.0f} kB")


if __name__ == "__main__":
    main()
