"""Flags from declared options, and the flags that several commands share."""

import inspect
from collections.abc import Callable, Iterable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer

from nfff_core.jobs.options import COVER, PLOTTED
from nfff_core.model.options import Option, from_texts

Command = Callable[..., None]
_UNSTATED_DEFAULTS = ("none", "from the file", "not known")
"""Defaults that say nothing, which the help leaves out."""
_OTHER_SPELLINGS = {"--polarization": ["--polarisation"]}


def option(metavar: str, text: str, *flags: str, topic: str | None = None) -> Any:
    """A flag that takes a value. The `topic` is its heading in the help."""
    return typer.Option(*flags, metavar=metavar, help=text, show_default=False, rich_help_panel=topic)


def with_options(
    parameter: str, options: dict[str, Any], build: Callable[[dict[str, Any]], Any]
) -> Callable[[Command], Command]:
    """Give a command `options`, as annotations by name, in place of a `parameter` that is built from their values."""

    def decorate(command: Command) -> Command:
        @wraps(command)
        def run(**arguments: Any) -> None:
            built = build({name: arguments.pop(name) for name in options})
            command(**{parameter: built}, **arguments)

        parameters = [declared for name, declared in inspect.signature(command).parameters.items() if name != parameter]
        parameters += [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
            for name, annotation in options.items()
        ]
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {declared.name: declared.annotation for declared in parameters}
        return run

    return decorate


Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="Print warnings only.")]
Scheduler = Annotated[str | None, option("ADDRESS", "A Dask scheduler to work on, as tcp://HOST:8786.")]
Workers = Annotated[int | None, option("N", "How many of this machine's cores to use. Default: all.")]


def takes(
    parameter: str, options: Iterable[Option[Any]], build: Callable[[dict[str, Any]], Any] = dict
) -> Callable[[Command], Command]:
    """Give a command a flag for each of the declared `options`. Its `parameter` gets what `build` makes of their keywords."""
    by_name = {declared.name: declared for declared in options}

    def keywords(texts: dict[str, Any]) -> Any:
        return build(from_texts({by_name[name]: text for name, text in texts.items()}, lambda declared: declared.flag))

    return with_options(parameter, {name: _annotation(declared) for name, declared in by_name.items()}, keywords)


def _annotation(declared: Option[Any]) -> Any:
    """The annotation from which Typer makes a `declared` option's flag and its help."""
    text: Any = list[str] if declared.kind.repeated else str
    about = (
        declared.about
        if declared.default_text in _UNSTATED_DEFAULTS
        else f"{declared.about} Default: {declared.default_text}."
    )
    flags = [declared.flag, *_OTHER_SPELLINGS.get(declared.flag, ())]
    return Annotated[text | None, option(declared.kind.placeholder, about, *flags, topic=declared.topic)]


writes_report = takes("report", (*COVER, PLOTTED))
"""Gives a command the flags that fill in a report's cover."""


def probe_files(probe: str | dict[str, str] | None) -> list[Path]:
    """The value of a probe's option as paths, for all channels. A probe's name then matches no file."""
    return [Path(text) for text in (probe.values() if isinstance(probe, dict) else [probe]) if text]
