"""The manual's examples run, its links lead somewhere, and the notebooks work."""

import re
import runpy
import shlex
import subprocess
import sys
from contextlib import nullcontext
from pkgutil import resolve_name

import nbformat
import pytest
import typer
from nbclient import NotebookClient

import nfff_core as nfff
from helpers import ROOT
from nfff_core.cli import app

pytestmark = [pytest.mark.shared_fits, pytest.mark.usefixtures("shared_pictures")]
MANUAL = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]
NUMBER = r"(-?\d+(?:\.\d+)?)"
LEVEL_TOLERANCE_DB = 2
"""For a level in whole dB, such as the estimated error, which another machine's rounding can move. Counts are exact."""
UNCERTAINTY_TOLERANCE = 0.3
"""The same 2 dB as a share of an uncertainty, which is in proportion to the estimated error."""
LAST_DIGIT_TOLERANCE = 1.5
"""Any other number may be rounded the other way in its last digit."""


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


def commands(block):
    lines = (shlex.split(line, comments=True) for line in block.splitlines())
    return [words[1:] for words in lines if words[:1] == ["nfff"]]


def tolerance(before, number, after):
    """How far a printed number may lie from the quoted one, given the text on each side of that."""
    decimals = len(number.partition(".")[2])
    if not decimals:
        return LEVEL_TOLERANCE_DB if after.startswith(" dB") else 0
    is_uncertainty = before.endswith("± ") or after.startswith(" dB on ")
    return max(LAST_DIGIT_TOLERANCE * 10**-decimals, is_uncertainty * UNCERTAINTY_TOLERANCE * float(number))


def is_quoted_from(printed, quote):
    """Whether a line of `printed` holds the quote's words, and its numbers within their tolerances."""
    parts = re.split(NUMBER, quote)
    words, numbers = parts[::2], parts[1::2]
    pattern = NUMBER.join(" +".join(map(re.escape, re.split(" +", text))) for text in words)
    tolerances = list(map(tolerance, words, numbers, words[1:]))
    return any(
        all(abs(float(a) - float(b)) <= most for a, b, most in zip(match.groups(), numbers, tolerances, strict=True))
        for match in re.finditer(pattern, printed)
    )


def as_cases(pages):
    """The walk-through's commands and its Python make the same slow fit, which they can share only in one worker."""
    groups = {"walkthrough": pytest.mark.xdist_group("walkthrough")}
    return [pytest.param(page, id=page.stem, marks=groups.get(page.stem, ())) for page in pages]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    nfff.write_examples(tmp_path)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize("page", as_cases(page for page in MANUAL if blocks(page, "python")))
def test_the_python_in_the_docs_runs(page, folder):
    """Two pages show a scan without its remedy too, and only there is a warning right."""
    names = {}
    with pytest.warns(nfff.TrustWarning) if page.stem in ("gap", "echoes") else nullcontext():
        for block in blocks(page, "python"):
            exec(block, names)


@pytest.mark.parametrize("page", as_cases(page for page in MANUAL if any(map(commands, blocks(page, "sh")))))
def test_the_commands_in_the_docs_run_and_print_what_is_quoted(page, folder, command):
    """One whose input is the reader's own file, and a study, which has its own test, are only parsed. The example lot fails.

    A text block quotes the output of the block of commands before it, the walk-through's scan, or the refusal of a file.
    """
    printed, scan_text = "", (folder / "data/horn-range.txt").read_text("utf-8")
    for language, block in re.findall(r"```(sh|text)\n(.*?)```", page.read_text("utf-8"), re.DOTALL):
        if language == "sh":
            printed = ""
            for name, *words in commands(block):
                typer.main.get_command(app).commands[name].make_context(name, list(words))
                if name in ("plan", "examples") or (folder / words[0]).exists():
                    status, out, error = command(name, *words)
                    assert status == (3 if name == "run" else 0), (words, error)
                    printed += out + error
            continue
        for quote in block.splitlines():
            if quote.startswith("nfff: "):
                printed += command("transform", quote.split(": ")[1], "-o", "out.csv")[2]
            assert quote in scan_text or is_quoted_from(printed, quote), f"{quote}\nis not in\n{printed}"
    assert page.stem != "walkthrough" or "WARNING" not in printed


@pytest.mark.parametrize(
    ("quoted", "near", "far"),
    [
        ("at -67 dB", "at -65 dB", "at -64 dB"),
        ("17.89 dBi", "17.88  dBi", "17.87 dBi"),
        ("± 0.25 dBi", "± 0.31 dBi", "± 0.35 dBi"),
        ("0.12 dB on a lobe", "0.15 dB on a lobe", "0.17 dB on a lobe"),
        ("12 outliers", "shows 12 outliers", "112 outliers"),
        ("12 outliers", "12 outliers", "13 outliers"),
    ],
)
def test_a_quote_is_held_to_its_numbers(quoted, near, far):
    assert is_quoted_from(near, quoted) and not is_quoted_from(far, quoted)


def test_the_reference_is_the_one_that_the_code_gives():
    for name, make in runpy.run_path(str(ROOT / "docs/make_reference.py"))["PAGES"].items():
        assert make() == (ROOT / "docs" / name).read_text("utf-8"), "Run python docs/make_reference.py"


def test_each_part_of_a_paper_is_where_the_manual_says():
    names = re.findall(r"`((?:\w+\.){2,}\w+)`", (ROOT / "docs/papers.md").read_text("utf-8"))
    assert len(names) > 30 and all(callable(resolve_name(f"nfff_core.{name}")) for name in names)


def test_the_site_builds_with_its_search_and_asks_for_nothing_outside(tmp_path):
    subprocess.run([sys.executable, "-m", "sphinx", "-qW", "-c", ROOT / "docs", ROOT, tmp_path], check=True)
    pages = list(tmp_path.rglob("*.html"))
    assert len(pages) > len(MANUAL) and "hologram" in (tmp_path / "searchindex.js").read_text("utf-8")
    for page in pages:
        assert not re.search(r'<(?:script|link|img)[^>]*(?:src|href)="(?:https?:)?//', page.read_text("utf-8")), page


def test_every_link_leads_to_a_file_and_a_heading_and_the_readme_lists_every_page():
    for page in MANUAL:
        for name, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            target = page.parent / name if name else page
            assert target.is_file(), (page, name)
            headings = re.findall(r"^#+ (.+)", target.read_text("utf-8"), re.MULTILINE) if anchor else [""]
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings], (
                page,
                anchor,
            )
    assert all(f"({page.relative_to(ROOT).as_posix()})" in MANUAL[0].read_text("utf-8") for page in MANUAL[1:])


def executed(notebook, folder):
    """Runs all cells, and gives the notebook's size in bytes as it would be saved."""
    as_in_conftest = "import gc, sys; gc.set_threshold(50_000); sys.modules['rfc3987_syntax'] = None; del gc, sys"
    NotebookClient(
        notebook,
        timeout=180,
        extra_arguments=[f"--IPKernelApp.exec_lines={as_in_conftest}"],
        resources={"metadata": {"path": folder}},
    ).execute()
    return len(nbformat.writes(notebook).encode())


@pytest.mark.parametrize("path", sorted((ROOT / "dashboards/notebooks").glob("*.ipynb")), ids=lambda path: path.stem)
def test_a_notebook_is_stored_without_outputs_and_runs_with_its_solutions_and_stays_small(path, tmp_path):
    notebook = nbformat.read(path, 4)
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in notebook.cells)
    exercises = [at for at, cell in enumerate(notebook.cells) if "dash.check(" in cell.source]
    for at in exercises:
        solution = re.search("`(answer = .+?)`", notebook.cells[at + 1].source)[1]
        notebook.cells[at].source = notebook.cells[at].source.replace("answer = ...", solution)
    size = executed(notebook, tmp_path)
    assert exercises and all(notebook.cells[at].outputs[-1].text.startswith("Right") for at in exercises)
    loading = next(cell for cell in notebook.cells if "dash.extension()" in cell.source)
    assert size - len(nbformat.writes(nbformat.v4.new_notebook(cells=[loading])).encode()) < 5e6
    shown = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("application/vnd.holoviews_exec.v0+json" in output.get("data", {}) for output in shown)
    assert not [output.text for output in shown if output.get("name") == "stderr"]
