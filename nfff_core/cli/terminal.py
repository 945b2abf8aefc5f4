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
_LOG_SECONDS = 10.0
"""How long a run takes before a terminal shows its bar, and the time between the lines of a log."""


_PLAIN_SIGNS = {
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
    assert isinstance(error, UnicodeEncodeError)
    sign = error.object[error.start]
    name = unicodedata.name(sign, "")
    plain = name.split()[-1].lower() if name.startswith("GREEK") else unicodedata.normalize("NFKD", sign)
    return _PLAIN_SIGNS.get(sign) or plain.encode("ascii", "ignore").decode() or "?", error.start + 1


def print_lines(lines: Sequence[tuple[str, str]]) -> None:
    print(*(f"{label:9} {text}" for label, text in lines), sep="\n", flush=True)


def print_warnings(texts: Sequence[str]) -> None:
    for text in texts:
        print(f"WARNING: {text}", file=sys.stderr)


def print_notes(opened: Mapping[Any, Any], aside: bool = False) -> None:
    """What was assumed in reading files, from what each path held. Where data goes to standard output, it is printed `aside`."""
    from nfff_core.formats import lines_of

    opened = {path: data for path, data in opened.items() if path is not None}
    for path, data in opened.items():
        for note in lines_of(data, "notes"):
            print(f"Read      {f'{path}: ' if len(opened) > 1 else ''}{note}", file=sys.stderr if aside else sys.stdout)


def print_findings(findings: Iterable[Finding]) -> None:
    """Each warning, followed by the flags that would mend it."""
    print_warnings([f"{one.text} {_as_flags(one.mend)}".strip() for one in findings if one.is_warning])


def _as_flags(mend: Mapping[str, Any]) -> str:
    options = {one.name: one for one in all_options()}
    given = [
        f"{options[name].flag} {options[name].kind.typed(value)}" for name, value in mend.items() if value is not None
    ]
    return f"[Try {' '.join(given)}]" if given else ""


@contextmanager
def showing_progress(quiet: bool) -> Iterator[Callable[[float, str], None]]:
    """Once a run proves long: a bar on a terminal, and elsewhere a line now and then."""
    terminal, bar = sys.stderr.isatty(), None
    due = time.monotonic() + (_QUIET_SECONDS if terminal else _LOG_SECONDS)

    def show(fraction: float, message: str) -> None:
        nonlocal due, bar
        if quiet or time.monotonic() < due:
            return
        if terminal:
            bar = bar or _started_bar()
            bar.update(bar.task_ids[0], completed=fraction, description=message)
        else:
            print(f"{100 * fraction:3.0f} % {message}", file=sys.stderr, flush=True)
            due = time.monotonic() + _LOG_SECONDS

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
