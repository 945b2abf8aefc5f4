"""`nfff examples`: the example scans and the notebooks."""

import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import typer

from nfff_core.model.errors import InputError


def command(
    folder: Annotated[
        Path, typer.Argument(metavar="[FOLDER]", help="Where to put them.", show_default="here")
    ] = Path(),
    open_them: Annotated[bool, typer.Option("--open", help="Then open the notebooks in JupyterLab.")] = False,
) -> None:
    """Write the example scans and the notebooks.

    They go to data and notebooks in the folder. A file that is there already is left as it is.
    """
    from nfff_core.formats.examples import write_examples

    if open_them and not find_spec("jupyterlab"):
        raise InputError("--open needs JupyterLab. Install it with 'pip install jupyterlab'.")
    written = write_examples(folder)
    print(
        f"Wrote {len(written)} files to {folder / 'data'} and {folder / 'notebooks'}."
        if written
        else "All are there already."
    )
    if open_them:
        raise typer.Exit(subprocess.run([sys.executable, "-m", "jupyterlab"], cwd=folder / "notebooks").returncode)
