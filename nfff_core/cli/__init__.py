"""The `nfff` command. Numerical modules are imported inside the commands, so that help is instant."""

import sys
from typing import Annotated

import typer

from nfff_core import __version__
from nfff_core.cli import convert, currents, extract, figures, image, plan, study, transform, uncertainty
from nfff_core.errors import InputError

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
app.command("transform")(transform.command)
app.command("plan")(plan.command)
app.command("figures")(figures.command)
app.command("uncertainty")(uncertainty.command)
app.command("extract")(extract.command)
app.command("currents")(currents.command)
app.command("image")(image.command)
app.command("convert")(convert.command)
app.command("study")(study.command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"nfff {__version__}")
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Far fields from near-field scans, wherever the probe really was."""


def main(arguments: list[str] | None = None) -> None:
    """Run the command. A refusal is one message on standard error and exit status 2."""
    try:
        app(arguments, prog_name="nfff")
    except InputError as error:
        _refuse(str(error))
    except MemoryError:
        _refuse("There is not enough memory. Use fewer modes, a coarser --step, or one --frequency at a time.")


def _refuse(message: str) -> None:
    print(f"nfff: {message}", file=sys.stderr)
    sys.exit(2)
