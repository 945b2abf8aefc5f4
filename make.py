"""Run, test or document nfff from a checkout, on any system: python make.py TASK [ARGUMENTS]

It makes the environment .venv on first use, and needs nothing but Python for that.
"""

import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
HOME = ROOT / ".venv"
PYTHON = HOME / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
SUPPORTED = (3, 11), (3, 14)
"""The oldest and the newest Python. h5py has no wheels for a later one."""

TASKS = {
    "run": ("Serve the dashboard.", "", [["nfff_dashboards.serve"]]),
    "notebooks": ("Open the course in JupyterLab.", "notebooks", [["nfff_core.cli", "examples", "--open"]]),
    "test": ("Run all tests.", "test", [["pytest", "-n", "2", "--dist", "loadgroup", "--durations", "25"]]),
    "quick": ("Run the tests that take about a minute together.", "test", [["pytest", "-n", "2", "-m", "quick"]]),
    "lint": ("Run ruff and mypy.", "test", [["ruff", "check"], ["ruff", "format", "--check"], ["mypy"]]),
    "docs": ("Build the manual as site/index.html.", "docs", [["sphinx", "-qW", "-c", "docs", ".", "site"]]),
    "benchmarks": ("Print the benchmarks.", "test,benchmark", [["benchmarks"]]),
}
"""Each task's help, the extras of pyproject.toml that it needs, and the modules that it runs with their arguments."""


def install(extras):
    """Bring .venv up to date with pyproject.toml. A stamp for each set of extras tells when that was last done."""
    stamp = HOME / f".installed-{extras}"
    if stamp.exists() and stamp.stat().st_mtime >= (ROOT / "pyproject.toml").stat().st_mtime:
        return
    if not PYTHON.exists():
        if not SUPPORTED[0] <= sys.version_info[:2] <= SUPPORTED[1]:
            oldest, newest, running = (".".join(map(str, version[:2])) for version in (*SUPPORTED, sys.version_info))
            sys.exit(f"nfff needs Python {oldest} to {newest}, and this is {running}. Run make.py with one of those.")
        venv.create(HOME, with_pip=True, symlinks=os.name != "nt")
    print("Installing into .venv. The first time, that takes a few minutes.", flush=True)
    run("pip", "install", "--quiet", "-e", f".[{extras}]" if extras else ".")
    stamp.touch()


def run(*arguments):
    """The tests and the manual are UTF-8, which is not Python's default on Windows."""
    if status := subprocess.run([PYTHON, "-m", *arguments], cwd=ROOT, env=os.environ | {"PYTHONUTF8": "1"}).returncode:
        sys.exit(status)


def main(task="", *arguments):
    if task not in TASKS:
        print(__doc__.splitlines()[0], *(f"  {name:11} {about}" for name, (about, *_) in TASKS.items()), sep="\n")
        sys.exit(0 if task in ("", "-h", "--help") else 2)
    _, extras, steps = TASKS[task]
    install(extras)
    for step in steps:
        run(*step, *arguments)


if __name__ == "__main__":
    try:
        main(*sys.argv[1:])
    except KeyboardInterrupt:
        sys.exit(130)
