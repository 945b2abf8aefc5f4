"""The project's own rules: its layers, its public names and its dependencies."""

import ast
import inspect
import re
import runpy
import tomllib
from collections import defaultdict
from dataclasses import fields
from graphlib import TopologicalSorter
from importlib import import_module
from itertools import takewhile

import typer

from helpers import ROOT
from nfff_core.cli import app
from nfff_core.run.options import all_options
from nfff_core.studies import Experiment

LAYERS = [
    *("model", "numerics", "geometry", "fields", "operators", "inverse", "methods", "trust", "corrections"),
    *("results", "analysis", "formats", "simulation", "run", "planning", "studies", "plot", "jobs", "cli", "__init__"),
]
HEIGHT = {name: height for height, name in enumerate(LAYERS)}
CORE = sorted((ROOT / "nfff_core").rglob("*.py"))


def layer_of(path):
    return path.relative_to(ROOT / "nfff_core").parts[0].removesuffix(".py")


def imports(path):
    """The dotted name of all that a file imports: at its top, inside its functions, and by a literal name in `import_module`."""
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Call) and ast.unparse(node.func).endswith("import_module"):
            yield from (name.value for name in node.args if isinstance(name, ast.Constant))


def test_imports_point_down_but_for_a_notebooks_display_and_only_plot_draws():
    upwards = []
    for path in CORE:
        layer = layer_of(path)
        for package, *inner in (name.split(".") for name in imports(path)):
            assert package not in ("plotly", "param", "nfff_dashboards"), path
            assert layer == "plot" or package not in ("bokeh", "holoviews", "matplotlib", "panel"), path
            if package == "nfff_core" and inner[0] != "__version__" and HEIGHT[inner[0]] > HEIGHT[layer]:
                upwards.append((path.name, ".".join(inner)))
    assert upwards == [("solution.py", "plot.notebook")]


def test_no_parts_of_a_package_import_each_other():
    """The parts are its modules and its subpackages. A package's own `__init__` may use them all, and be used."""
    needs = defaultdict(set)
    for path in CORE:
        importer = path.relative_to(ROOT).with_suffix("").parts
        for imported in (name.split(".") for name in imports(path) if name.startswith("nfff_core.")):
            depth = 1 + len(list(takewhile(lambda pair: pair[0] == pair[1], zip(importer, imported))))
            part = ROOT.joinpath(*imported[:depth])
            if importer[depth - 1 :] not in ((), ("__init__",)) and (part.is_dir() or part.with_suffix(".py").exists()):
                needs[importer[:depth]].add(tuple(imported[:depth]))
    assert ("nfff_core", "methods", "common") in needs["nfff_core", "methods", "modal"]
    layers = {part for part in needs if len(part) == 2}  # The test above has those, with their exception.
    TopologicalSorter({part: needs[part] for part in needs.keys() - layers}).prepare()


def test_no_variable_is_called_one_own_or_found():
    for path in (*CORE, *(ROOT / "dashboards").rglob("*.py")):
        nodes = ast.walk(ast.parse(path.read_text()))
        names = {getattr(node, attribute, None) for node in nodes for attribute in ("id", "arg", "attr")}
        assert not names & {"one", "own", "found"}, f"{path}: name it for what it holds"


def test_the_core_has_few_entries_and_its_longer_functions_say_what_they_do():
    assert len({layer_of(path) for path in CORE}) <= 20
    nodes = (node for path in CORE for node in ast.walk(ast.parse(path.read_text())))
    long = [node for node in nodes if isinstance(node, ast.FunctionDef) and node.end_lineno - node.lineno >= 11]
    assert sum(ast.get_docstring(node) is not None for node in long) >= 0.8 * len(long)


def test_the_registries_of_studies_import_no_other_part_of_studies():
    studies = {path.stem: set(imports(path)) for path in (ROOT / "nfff_core/studies").glob("*.py")}
    assert not any(name.startswith("nfff_core.studies.") for name in studies["registry"])


def test_nothing_below_formats_opens_a_file():
    """Except for the system's own word on how much memory there is."""
    opening = re.compile(r"\bopen\(|\.(?:read|write)_(?:text|bytes)\(|open_dataset|np\.(?:load|save)|read_csv")
    below = [path for path in CORE if HEIGHT[layer_of(path)] < HEIGHT["formats"]]
    assert [path.name for path in below if opening.search(path.read_text())] == ["limits.py"]


def test_the_dashboard_draws_nothing_itself():
    for path in (ROOT / "dashboards").rglob("*.py"):
        assert not [name for name in imports(path) if name.startswith(("bokeh.plotting", "holoviews", "matplotlib"))], (
            path
        )


def test_the_dashboard_uses_no_private_part_of_a_solution():
    for path in (ROOT / "dashboards").rglob("*.py"):
        assert not re.search(r"parts_of|\._fits|\._settings|FittedField", path.read_text()), path


def test_the_conda_environment_and_make_py_agree_with_pyproject():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    oldest, *_, newest = (int(classifier.rpartition(".")[2]) for classifier in project["classifiers"])
    conda = (ROOT / "environment.yml").read_text().partition("dependencies:")[2]
    python, *packages, _, _, editable = re.findall(r"^ +- (.+)", conda, re.MULTILINE)
    assert (python, project["requires-python"], editable) == (
        f"python>=3.{oldest},<3.{newest + 1}",
        f">=3.{oldest}",
        "-e .[test]",
    )
    assert {package.replace("-base", "") for package in packages} < set(project["dependencies"])
    assert runpy.run_path(str(ROOT / "make.py"))["SUPPORTED"] == ((3, oldest), (3, newest))
    assert f"version: {project['version']}\n" in (ROOT / "CITATION.cff").read_text()
    assert all(
        ">=" in requirement for requirement in (*project["dependencies"], *project["optional-dependencies"]["dask"])
    )


def public_names():
    for package in map(
        import_module, ("nfff_core", "nfff_core.plot", "nfff_core.simulation", "nfff_core.studies", "nfff_dashboards")
    ):
        for name in package.__all__:
            member, full = getattr(package, name), f"{package.__name__}.{name}"
            yield " ".join([full, *(inspect.signature(member).parameters if inspect.isfunction(member) else ())])
    yield " ".join(["nfff_core.transform(**options)", *(option.name for option in all_options())])
    yield " ".join(["nfff_core.studies.Experiment(...)", *(field.name for field in fields(Experiment))])
    for name, command in typer.main.get_command(app).commands.items():
        yield " ".join(
            [f"nfff:{name}", *(flag for parameter in command.params for flag in parameter.opts if flag[0] == "-")]
        )


def test_the_public_names_are_those_that_are_promised():
    """A line of public_names.txt may gain words, and the file lines. Nothing may leave it once it is released."""
    promised = {
        line.split()[0]: line.split()[1:] for line in (ROOT / "tests/public_names.txt").read_text().splitlines()
    }
    offered = {line.split()[0]: line.split()[1:] for line in public_names()}
    for words in (promised, offered):
        # Flags and keyword-only options have no order.
        words |= {name: sorted(flags) for name, flags in words.items() if ":" in name or "**" in name}
    assert offered == promised
