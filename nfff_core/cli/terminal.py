"""What the commands share: printing, and showing progress."""

import codecs
import io
import sys
import time
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from nfff_core.model.findings import Finding
from nfff_core.run.options import all_options

_QUIET_SECONDS = 1.0
"""How long a run takes before a terminal shows its bar."""

_ASCII_SIGNS = {
    "−": "-",
    "–": "-",
    "±": "+-",
    "°": " deg",
    "×": "x",
    "≤": "<=",
    "≥": ">=",
    "≈": "~",
    "·": "*",
    "λ": "lambda",
}


def write_any_text() -> None:
    """Let a console with a legacy code page spell out the signs that it lacks, such as Greek letters."""
    codecs.register_error("nfff-spelt", _spelt_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="nfff-spelt")


def _spelt_out(error: UnicodeError) -> tuple[str, int]:
    """A codec's error handler: the first sign that cannot be encoded, in ASCII, and where to go on."""
    assert isinstance(error, UnicodeEncodeError)
    sign = error.object[error.start]
    name = unicodedata.name(sign, "")
    spelling = name.split()[-1].lower() if name.startswith("GREEK") else unicodedata.normalize("NFKD", sign)
    return _ASCII_SIGNS.get(sign) or spelling.encode("ascii", "ignore").decode() or "?", error.start + 1


def print_lines(lines: Sequence[tuple[str, str]]) -> None:
    """Print each label and its text in two columns."""
    print(*(f"{label:9} {text}" for label, text in lines), sep="\n", flush=True)


def print_warnings(texts: Sequence[str]) -> None:
    """Print warnings on standard error, where they are seen even if the output is redirected."""
    for text in texts:
        print(f"WARNING: {text}", file=sys.stderr)


def print_notes(opened: Mapping[Any, Any], aside: bool = False) -> None:
    """Print what was assumed in reading each path's data. With `aside` it goes to standard error, out of the way of data."""
    from nfff_core.formats import lines_of

    opened = {path: data for path, data in opened.items() if path is not None}
    for path, data in opened.items():
        prefix = f"{path}: " if len(opened) > 1 else ""
        for note in lines_of(data, "notes"):
            print(f"Read      {prefix}{note}", file=sys.stderr if aside else sys.stdout)


def print_findings(findings: Iterable[Finding]) -> None:
    """Print each warning, followed by the flags that would remedy it."""
    print_warnings([f"{finding.text} {_as_flags(finding.mend)}".strip() for finding in findings if finding.is_warning])


def _as_flags(mend: Mapping[str, Any]) -> str:
    options = {option.name: option for option in all_options()}
    given = [
        f"{options[name].flag} {options[name].kind.typed(value)}" for name, value in mend.items() if value is not None
    ]
    return f"[Try {' '.join(given)}]" if given else ""


@contextmanager
def showing_progress(quiet: bool) -> Iterator[Callable[[float, str], None]]:
    """A progress callback that draws a bar once a run proves long. Redirected to a file or a pipe, it prints nothing."""
    is_shown = not quiet and sys.stderr.isatty()
    due = time.monotonic() + _QUIET_SECONDS
    bar = None

    def show(fraction: float, message: str) -> None:
        nonlocal bar
        if is_shown and time.monotonic() >= due:
            bar = bar or _started_bar()
            bar.update(bar.task_ids[0], completed=fraction, description=message)

    try:
        yield show
    finally:
        if bar:
            bar.stop()


def _started_bar() -> Any:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    columns = BarColumn(), TaskProgressColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    bar = Progress(*columns, console=Console(stderr=True), transient=True)
    bar.add_task("", total=1)
    bar.start()
    return bar
