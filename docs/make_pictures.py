"""Make the manual's pictures: python docs/make_pictures.py

A page's own examples draw its plots. Chromium, which has to be on the PATH, takes those of the dashboard, the report and the index.
"""

import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import warnings
from contextlib import chdir
from pathlib import Path

import nfff_core as nfff

DOCS = Path(__file__).resolve().parent
sys.path.append(str(DOCS.parent / "tests/support"))
from browsing import Visit, chromium, serving  # noqa: E402

SCREENS = {"measure": "page=measure", "learn": "page=learn&lesson=positions"}
SETTLING = 4000
"""Milliseconds for a page to draw all of its plots."""


def run_examples(text):
    for language, block in re.findall(r"```(python|sh)\n(.*?)```", text, re.DOTALL):
        if language == "sh":
            for line in block.splitlines():
                subprocess.run([sys.executable, "-m", "nfff_core.cli", *shlex.split(line)[1:]], check=True)
        elif ".png" in block:
            exec(block, {})


def take_screens(folder):
    with serving(folder / "log") as port, chromium() as browser:
        for name, query in SCREENS.items():
            page = Visit(browser, f"http://localhost:{port}/?{query}").page
            page.wait_for_timeout(SETTLING)
            page.screenshot(path=f"{name}.png")
        Visit(browser, (folder / "report.html").as_uri(), (900, 900), "img").page.screenshot(path="report.png")
        job = "data/lot/job.toml", folder / "lot-results"
        nfff.run_job(*job)
        Visit(browser, (job[1] / "index.html").as_uri(), (900, 1000), "img").page.screenshot(path="lot.png")


if __name__ == "__main__":
    warnings.simplefilter("ignore", nfff.TrustWarning)
    pages = [page.read_text("utf-8") for page in (DOCS.parent / "README.md", *sorted(DOCS.glob("*.md")))]
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        nfff.write_examples()
        for text in pages:
            if any(re.search(rf'[" ]{name}', text) for name in re.findall(r"pictures/(\S+\.png)", text)):
                run_examples(text)
        take_screens(Path(folder))
        for name in set(re.findall(r"pictures/(\S+\.png)", "".join(pages))):
            shutil.copy(name, DOCS / "pictures" / name)
