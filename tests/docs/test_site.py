"""The manual as `make docs` builds it."""

import re
import subprocess
import sys
from html import unescape
from urllib.parse import unquote, urlsplit

import pytest

import limen
from tests.docs.pages import ROOT

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    command = [sys.executable, "-m", "sphinx", "--fail-on-warning", "--quiet", "docs", folder]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return {
        page: page.read_text() for page in folder.rglob("*.html") if "_static" not in page.parts
    }


def test_every_link_leads_somewhere_and_nothing_is_loaded_from_elsewhere(site):
    broken = []
    for page, text in site.items():
        for tag, address in re.findall(r'<(\w+)[^>]* (?:href|src)="([^"]*)"', text):
            link = urlsplit(unescape(address))
            target = (page.parent / unquote(link.path)).resolve() if link.path else page
            if link.netloc:
                is_sound = tag == "a"
            else:
                has_anchor = not link.fragment or f'id="{unquote(link.fragment)}"' in site[target]
                is_sound = target.exists() and has_anchor
            broken += [] if is_sound else [f"{page.name}: {address}"]
    assert len(site) > 20 and broken == []


def test_the_reference_has_every_public_name(site):
    [text] = [text for page, text in site.items() if page.name == "reference.html"]
    names = {*limen.__all__, "Planner.sensitivity", "Client.submit"} - {"__version__"}
    assert {name for name in names if f'id="limen.{name}"' not in text} == set()
