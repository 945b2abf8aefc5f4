"""Sphinx's settings for the manual. The pages are plain Markdown, and the README's tables of them become the site's menu."""

import re
from pathlib import Path

project = html_title = "nfff"
extensions = ["myst_parser"]
root_doc = "README"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/*.md"]
myst_heading_anchors = 3
smartquotes = False  # It would turn the two hyphens of a flag into a dash.
html_theme = "furo"
html_show_copyright = html_copy_source = False
html_show_search_summary = False  # A browser does not let a page that was opened from a folder read the others.


def add_menu(app, name, source):
    if name == root_doc:
        for part, row in re.findall(r"^\| \*\*(.+?)\*\* \|(.+)", source[0], re.MULTILINE):
            pages = "\n".join(re.findall(r"\]\((\S+?)\.md\)", row))
            source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {part}\n{pages}\n```\n"


def add_index(app, error):
    Path(app.outdir, "index.html").write_text(f'<meta http-equiv="refresh" content="0; url={root_doc}.html">', "utf-8")


def setup(app):
    app.connect("source-read", add_menu)
    app.connect("build-finished", add_index)
