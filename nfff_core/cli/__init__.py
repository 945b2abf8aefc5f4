"""The `nfff` command, with a module for each of its commands. `transform` is the place to start reading.

They share `options` (flags from declared options), `reading` (the flags for opening a file), `results` (a scan's solution, for the
commands that also take a pattern), `terminal` (printing and progress), `help` (its layout) and `starting` (a quick start). Numerical
modules are imported inside the commands, so that help is instant.
"""

import sys
from contextlib import suppress
from typing import Annotated, Any

import typer

from nfff_core import __version__
from nfff_core.cli import (
    convert,
    currents,
    elements,
    examples,
    extract,
    field,
    figures,
    image,
    plan,
    plot,
    run,
    study,
    surface,
    transform,
    uncertainty,
)
from nfff_core.cli.help import CommandsByTask, GroupedCommand
from nfff_core.cli.starting import as_own_process
from nfff_core.cli.terminal import write_any_text
from nfff_core.model.errors import InputError

_COMMANDS_BY_TASK = {
    "From a scan to a report": {
        examples: "Write example scans to try, and the notebooks.",
        transform: "Compute the far field of a scan.",
        figures: "Print directivity, gain, beamwidths and side lobes.",
        plot: "Draw cuts and maps for a paper.",
        run: "Run a job on one scan or many, and judge them by limits.",
    },
    "Take the result further": {
        uncertainty: "Print the error budget.",
        convert: "Save a pattern or a scan in another format.",
        extract: "Write a cut, a grid or a back-projection as a table.",
        field: "Give E, H and the power density near the antenna.",
    },
    "Diagnose the antenna": {
        elements: "Calibrate the channels of a phased array.",
        surface: "Map a reflector's surface error.",
        currents: "Write the currents on the antenna.",
        image: "Write a volume image of what radiates.",
    },
    "Plan and simulate": {
        plan: "List the points to measure.",
        study: "Compute a published experiment again.",
    },
}
"""The commands in the order of the help, with the everyday ones first, and each with its line there."""
_WITH_TRANSFORMATION = (transform, field, elements, surface)
"""These commands have a flag for each option of the registered methods, so their modules build them on request."""
_EPILOG = """\b
To try it:
  nfff examples
  nfff transform data/horn-sphere.csv -o report.html

nfff COMMAND --help lists a command's flags."""


def build_app() -> typer.Typer:
    """The commands, with the flags of the methods that are registered now."""
    app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.callback(cls=CommandsByTask, epilog=_EPILOG)(_about)
    for task, commands in _COMMANDS_BY_TASK.items():
        for module, about in commands.items():
            command: Any = module.command() if module in _WITH_TRANSFORMATION else module.command
            name = module.__name__.rpartition(".")[2]
            app.command(name, cls=GroupedCommand, short_help=about, rich_help_panel=task)(command)
    return app


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"nfff {__version__}")
        raise typer.Exit


def _about(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Far fields from near-field scans, wherever the probe really was."""


app = build_app()


def main(arguments: list[str] | None = None) -> None:
    """Run the command. A refusal is one message on standard error and exit status 2."""
    write_any_text()
    if arguments is None:
        as_own_process(sys.argv[1:])
    try:
        try:
            build_app()(arguments, prog_name="nfff")
        finally:
            print(end="", flush=True)  # A full disk under redirected output shows here at the latest.
    except InputError as error:
        _refuse(str(error))
    except MemoryError:
        _refuse(
            "There is not enough memory. Check the length unit, or use fewer modes, a coarser --step or one --frequency."
        )
    except OSError as error:
        from nfff_core.formats.files import NO_ROOM, cause_and_remedy

        if error.errno not in NO_ROOM:
            raise
        if arguments is None:
            # What is left in its buffer would fail again as Python ends, with a second message and another status.
            with suppress(OSError):
                sys.stdout.close()
        _refuse(f"Cannot write {repr(error.filename) if error.filename else 'the output'}: {cause_and_remedy(error)}")


def _refuse(message: str) -> None:
    print(f"nfff: {message}", file=sys.stderr)
    sys.exit(2)
