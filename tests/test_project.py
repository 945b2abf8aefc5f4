"""The project's own rules: its layers, its examples and its notebooks."""

import ast
import re
import tomllib

import nbformat
import pytest
from nbclient import NotebookClient

from helpers import ROOT

LAYERS = [
    {"errors", "basics"},
    {"limits", "error_budget", "checks"},
    {"units", "geometry", "numerics"},
    {"scan", "settings", "report", "multilevel", "typed", "workers"},
    {"pattern"},
    {"dipoles"},
    {"probes"},
    {"readings", "expansions"},
    {"sources"},
    {"solution"},
    {"formats"},
    {"operators", "solvers"},
    {"nonredundant", "retrieval"},
    {"fit"},
    {"simulation"},
    {"analysis"},
    {"error_bars"},
    {"job"},
    {"transformation", "reporting"},
    {"planning", "batch"},
    {"studies"},
    {"cli"},
    {"__init__"},
]
HEIGHT = {name: height for height, layer in enumerate(LAYERS) for name in layer}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_imports_point_down_and_the_core_draws_nothing():
    for path in (ROOT / "nfff_core").rglob("*.py"):
        own = path.relative_to(ROOT / "nfff_core").parts[0].removesuffix(".py")
        for package, *inner in (name.split(".") for name in imports(path)):
            assert package not in ("panel", "bokeh", "holoviews", "plotly", "param", "nfff_dashboards"), path
            if package == "nfff_core" and inner[0] not in (own, "__version__"):
                assert HEIGHT[inner[0]] < HEIGHT[own], f"{path} imports {inner[0]}"


PAGES = [path for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))] if "```python" in path.read_text()]


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.stem)
def test_the_python_in_the_docs_runs(page, tmp_path, monkeypatch):
    (tmp_path / "data").symlink_to(ROOT / "data")
    monkeypatch.chdir(tmp_path)
    blocks, names = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL), {}
    assert blocks
    for block in blocks:
        exec(block, names)


@pytest.mark.parametrize("path", sorted((ROOT / "dashboards/notebooks").glob("*.ipynb")), ids=lambda path: path.stem)
def test_a_notebook_is_stored_without_outputs_and_runs(path):
    notebook = nbformat.read(path, 4)
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in notebook.cells)
    NotebookClient(notebook, timeout=180, resources={"metadata": {"path": path.parent}}).execute()
    shown = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("application/vnd.holoviews_exec.v0+json" in output.get("data", {}) for output in shown)
    assert not [output.text for output in shown if output.get("name") == "stderr"]


def test_environment_yml_takes_its_dependencies_and_its_python_from_pyproject():
    project, lines = (
        tomllib.loads((ROOT / "pyproject.toml").read_text())["project"],
        (ROOT / "environment.yml").read_text(),
    )
    listed = re.findall(r"^ +- (.+)", lines.partition("dependencies:")[2], re.MULTILINE)
    assert listed == [f"python{project['requires-python']}", "pip", "pip:", "-e .[test]"]
    assert all(">=" in one for one in (*project["dependencies"], *project["optional-dependencies"]["dask"]))
