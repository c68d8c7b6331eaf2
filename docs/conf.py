"""Sphinx's settings for the manual. Neither building it nor reading it needs a network."""

import re
from pathlib import Path

import limen

project = "Limen"
release = limen.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_heading_anchors = 3
# Docstrings mark code as the pages do, with single backticks.
default_role = "code"
highlight_language = "python"
autodoc_member_order = "bysource"
autodoc_typehints = "none"
autodoc_class_signature = "separated"
autodoc_default_options = {"members": True, "exclude-members": "model_config,model_post_init"}
html_theme = "furo"
html_title = f"Limen {release}"
html_favicon = "../service/limen/present/static/icon.svg"
html_static_path = ["style.css"]
html_css_files = ["style.css"]
html_show_copyright = html_copy_source = html_show_sourcelink = False


def _adapt(app, name, source):
    """The pages are written to be read in the repository too."""
    folder = Path(app.srcdir, name).parent
    if name == "index":
        # The README is the home page, and its links start one folder up.
        readme = (folder.parent / "README.md").read_text("utf-8")
        readme = re.sub(r"\]\((?!docs/|#|https?:)", "](../", readme).replace("](docs/", "](")
        source[0] = (
            source[0].replace("<!-- README -->", readme).replace("../CHANGELOG", "changelog")
        )
    # Sphinx offers a linked file for download, but can do nothing with a folder.
    source[0] = re.sub(
        r"\[([^][]+)\]\((\.\./[^)]+)\)",
        lambda link: f"`{link[1].strip('`')}`" if (folder / link[2]).is_dir() else link[0],
        source[0],
    )


def setup(app):
    app.connect("source-read", _adapt)
