"""The project's own rules: its layers, its public names and its dependencies."""

import ast
import inspect
import re
import tomllib
from dataclasses import fields
from importlib import import_module

import typer

from helpers import ROOT
from nfff_core.cli import app
from nfff_core.settings import Settings
from nfff_core.studies import Experiment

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


def test_environment_yml_takes_its_dependencies_and_its_python_from_pyproject():
    project, lines = (
        tomllib.loads((ROOT / "pyproject.toml").read_text())["project"],
        (ROOT / "environment.yml").read_text(),
    )
    listed = re.findall(r"^ +- (.+)", lines.partition("dependencies:")[2], re.MULTILINE)
    assert listed == [f"python{project['requires-python']}", "pip", "pip:", "-e .[test]"]
    assert all(">=" in one for one in (*project["dependencies"], *project["optional-dependencies"]["dask"]))


def public_names():
    for package in map(import_module, ("nfff_core", "nfff_core.simulation", "nfff_core.studies", "nfff_dashboards")):
        for name in package.__all__:
            found, full = getattr(package, name), f"{package.__name__}.{name}"
            yield " ".join([full, *(inspect.signature(found).parameters if inspect.isfunction(found) else ())])
    yield " ".join(["nfff_core.transform(**options)", *(field.name for field in fields(Settings))])
    yield " ".join(["nfff_core.studies.Experiment(...)", *(field.name for field in fields(Experiment))])
    for name, command in typer.main.get_command(app).commands.items():
        yield " ".join([f"nfff:{name}", *(flag for one in command.params for flag in one.opts if flag[0] == "-")])


def test_the_public_names_are_those_that_are_promised():
    """A line of public_names.txt may gain words, and the file lines. Nothing may leave it once it is released."""
    assert list(public_names()) == (ROOT / "tests/public_names.txt").read_text().splitlines()
