"""The dashboard reaches the core through its public names, its job and its pictures."""

import ast
from fnmatch import fnmatchcase

import nfff_core
from helpers import ROOT
from nfff_core import studies

PUBLIC = {"nfff_core": nfff_core, "nfff_core.studies": studies}
ALLOWED = (
    *PUBLIC,
    "nfff_core.jobs*",
    "nfff_core.plot*",
    "nfff_core.studies.experiment",  # The declared parameters, from which the controls are built.
    "nfff_core.studies.published",  # The catalogue that Papers lists.
    "nfff_core.cli.transform",  # The flags of nfff-dashboard --follow.
    "nfff_core.cli.terminal",  # The progress bar of nfff-dashboard --export.
)


def core_imports():
    """The file, the module and the names of each import from the core, wherever in a file it stands."""
    for path in (ROOT / "dashboards").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("nfff_core"):
                yield path.name, node.module, [alias.name for alias in node.names]
            elif isinstance(node, ast.Import):
                yield from ((path.name, alias.name, []) for alias in node.names if alias.name.startswith("nfff_core"))


def test_the_dashboard_imports_only_the_public_names_the_job_and_the_pictures():
    imports = list(core_imports())
    assert {module for _, module, _ in imports} >= set(PUBLIC)
    for file, module, names in imports:
        assert any(fnmatchcase(module, pattern) for pattern in ALLOWED), f"{file} imports {module}"
        assert module not in PUBLIC or set(names) <= set(PUBLIC[module].__all__), f"{file} imports {names}"
