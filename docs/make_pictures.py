"""Make the manual's pictures: python docs/make_pictures.py [PAGE ...], for example `gallery array`; by default of all pages.

A page's own examples draw its plots. Chromium, which has to be on the PATH, takes those of the dashboard, the report and the index.
"""

import ast
import re
import shlex
import subprocess
import sys
import tempfile
import warnings
from contextlib import chdir
from pathlib import Path

from PIL import Image

import nfff_core as nfff
from nfff_core.analysis.currents import current_image
from nfff_core.plot.frames import as_picture
from nfff_core.plot.maps import level_map

DOCS = Path(__file__).resolve().parent
sys.path.append(str(DOCS.parent / "tests/support"))
from browsing import Visit, chromium, serving  # noqa: E402

PAGES = {page.stem: page for page in (DOCS.parent / "README.md", *sorted(DOCS.glob("*.md")))}
PICTURE = r"pictures/(\S+\.png)"
SCREENS = {"README": ("measure.png", "page=measure"), "learn": ("learn.png", "page=learn&lesson=positions")}
"""For each page of the manual that shows the dashboard, its picture and the query that opens that view."""
SETTLING = 4000
"""Milliseconds for a page to draw all of its plots."""
PLOT_SCALES, MOST_BYTES = (0.651, 0.5, 0.42, 0.35), 80_000
"""The factors by which a plot of 300 dpi is reduced, tried in turn, and the size to stay under. The first gives 1400 pixels."""


def run_examples(text):
    """Runs a page's commands, and those of its Python blocks that save a picture."""
    for language, block in re.findall(r"```(python|sh)\n(.*?)```", text, re.DOTALL):
        if language == "sh":
            for line in block.splitlines():
                subprocess.run([sys.executable, "-m", "nfff_core.cli", *shlex.split(line)[1:]], check=True)
        elif ".png" in block:
            exec(block, {})


def draw_gallery(text):
    """Saves the value of each block's last line, as a notebook would show it, under the name of the picture that follows.

    Pictures whose names do not start with "gallery" belong to other pages.
    """
    names = {}
    for block, picture in re.findall(
        r"```python\n(.*?)```(?:\s*!\[[^]]*\]\(pictures/(gallery\S+)\))?", text, re.DOTALL
    ):
        *statements, last = ast.parse(block).body
        if picture and isinstance(last, ast.Expr):
            exec(ast.unparse(statements), names)
            nfff.plot.save(eval(ast.unparse(last), names), picture)
        else:
            exec(block, names)
    # nfff.plot has no picture of currents, which the dashboard and VTK viewers show in three dimensions.
    front = current_image(names["currents"], 2, 0.001)
    front = front.assign_coords({axis: (axis, 1e3 * front[axis].values, {"units": "mm"}) for axis in front.dims})
    nfff.plot.save(
        as_picture(level_map(front, "Currents, seen from the front", -25, square=True)), "gallery-currents.png"
    )


def take_screen(name, query, folder):
    with serving(folder / "log") as port, chromium() as browser:
        page = Visit(browser, f"http://localhost:{port}/?{query}").page
        page.wait_for_timeout(SETTLING)
        page.screenshot(path=name)


def take_document(name, path, size):
    with chromium() as browser:
        Visit(browser, path.as_uri(), size, "img").page.screenshot(path=name)


def draw_page(page, folder):
    """Leaves the page's own pictures in the current folder."""
    text = PAGES[page].read_text("utf-8")
    if page == "gallery":
        draw_gallery(text)
    elif any(re.search(rf'[" ]{name}', text) for name in re.findall(PICTURE, text)):
        run_examples(text)
    if page in SCREENS:
        take_screen(*SCREENS[page], folder)
    elif page == "walkthrough":
        take_document("report.png", folder / "report.html", (900, 900))
    elif page == "lot":
        nfff.run_job("data/lot/job.toml", folder / "lot-results")
        take_document("lot.png", folder / "lot-results/index.html", (900, 1000))


def keep(path):
    """Copies a picture into the manual with 256 colours. A plot, which states its dpi, is also reduced until its file is small."""
    image, target = Image.open(path), DOCS / "pictures" / path.name
    for scale in PLOT_SCALES if "dpi" in image.info else [1]:
        reduced = image.convert("RGB").resize([round(scale * side) for side in image.size], Image.Resampling.BOX)
        reduced.quantize(method=Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(target, optimize=True)
        if target.stat().st_size < MOST_BYTES:
            break


if __name__ == "__main__":
    pages = sys.argv[1:] or list(PAGES)
    if unknown := set(pages) - set(PAGES):
        sys.exit(f"The manual has no page {', '.join(unknown)}. Choose from {', '.join(PAGES)}.")
    warnings.simplefilter("ignore", nfff.TrustWarning)
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        nfff.write_examples()
        for page in pages:
            draw_page(page, Path(folder))
        for name in {name for page in pages for name in re.findall(PICTURE, PAGES[page].read_text("utf-8"))}:
            if Path(name).exists():
                keep(Path(name))
