"""Write the reference pages from the code. Run it after changing an option or a docstring; a test holds the two together."""

import inspect
import re
from importlib import import_module
from pathlib import Path

import typer

from nfff_core.cli import app
from nfff_core.cli.help import flags_by_heading
from nfff_core.corrections.options import CORRECT, GATE
from nfff_core.methods import METHODS
from nfff_core.methods.options import HOLDOUT
from nfff_core.run.options import all_options, always_heeded
from nfff_core.studies.experiment import PARAMETERS
from nfff_core.trust import options as errors

OPTIONS = """# Options

Every option of `nfff transform` may be left out. Python's keywords have the same names with underscores, except `terms`
for `--term`. Bare numbers are metres, hertz and degrees; on the command line and in the dashboard `2.4GHz` and `120mm`
work too. [Commands](commands.md) has the other flags, and lets `--frequency` pick several.

An option that does not suit the method in use draws a warning or is refused. The modal methods take `--echo` only as `filter`, and
`sources` takes `--radius` and `--center` only in place of a shape. `phaseless` stands for a [scan without phase](phaseless.md),
which also takes the options of its `--method`, by default `sources`.
"""
COMMANDS = """# Commands

`nfff COMMAND --help` prints the same. A command that cannot use its input prints one message, writes nothing and exits with status 2.
Warnings go to standard error, and leave the status at 0.
"""
PYTHON = """# Python

These are all the public names. Each keeps working in later versions. `import nfff_core as nfff` gives the first four parts, and
`import nfff_dashboards as dash` the last.
"""
PACKAGES = {
    "nfff": "nfff_core",
    "nfff.plot": "nfff_core.plot",
    "nfff.simulation": "nfff_core.simulation",
    "nfff.studies": "nfff_core.studies",
    "dash": "nfff_dashboards",
}
SHARED = "Saying what a file does not", "The report", "Turn and move"
"""Headings whose flags several commands have. Each is listed once, at the end."""
UNSUITED_METHODS = {
    CORRECT: ("nonredundant", "equivalence", "phaseless"),
    GATE: ("phaseless",),
    HOLDOUT: ("located",),
    **dict.fromkeys(errors.ERROR_OPTIONS, ("phaseless",)),
    **dict.fromkeys(
        (errors.POSITION_ERROR, errors.PROBE_ERROR, errors.POLARIZATION_ERROR, errors.ALIGNMENT_ERROR),
        ("equivalence", "phaseless"),
    ),
}
"""The methods that are handed an option and cannot use it, for lack of a residual, a phase or a probe, or of left-out samples."""


def plain(text):
    """A docstring's words, without what Markdown would take for its own signs."""
    parts = " ".join(text.split()).split("`")
    parts[::2] = (re.sub(r"([*<\[]|(?<!\w)_)", r"\\\1", part) for part in parts[::2])
    return "`".join(parts)


def table(header, rows):
    lines = (" | ".join(cell.replace("|", "\\|") for cell in row) for row in (header, *rows))
    first, *rest = (f"| {line} |" for line in lines)
    return "\n".join([first, "|---" * len(header) + "|", *rest]) + "\n"


def methods_of(option):
    """The methods on which an option has its effect, in words."""
    names = [name for name, method in METHODS.items() if option in (*method.options, *always_heeded())]
    unsuited = UNSUITED_METHODS.get(option, ())
    if len(names) == len(METHODS):
        return f"all but {', '.join(unsuited)}" if unsuited else "all"
    return ", ".join(name for name in names if name not in unsuited)


def options():
    topics = {}
    for option in all_options():
        row = f"`{option.flag} {option.kind.placeholder}`", option.default_text, plain(option.about), methods_of(option)
        topics.setdefault(option.topic, []).append(row)
    header = "Option", "Default", "Meaning", "Methods"
    return "\n".join([OPTIONS, *(f"## {topic}\n\n{table(header, rows)}" for topic, rows in topics.items())])


def flag_rows(parameters):
    def typed(one):
        return (
            one.metavar if one.param_type_name == "argument" else f"{', '.join(one.opts)} {one.metavar or ''}".strip()
        )

    return [(f"`{typed(one)}`", plain(one.help or "")) for one in parameters]


def commands():
    parts, shared, topics = [COMMANDS], {heading: {} for heading in SHARED}, {one.topic for one in all_options()}
    for name, command in typer.main.get_command(app).commands.items():
        groups = flags_by_heading(command)
        elsewhere = {heading: groups.pop(heading) for heading in list(groups) if heading in SHARED}
        for heading, own in elsewhere.items():
            shared[heading] |= dict(flag_rows(own))
        links = [f"[{heading.lower()}](#{heading.lower().replace(' ', '-')})" for heading in elsewhere]
        if name == "transform":
            groups = {heading: own for heading, own in groups.items() if heading not in topics}
            links.append("[the transformation](options.md)")
        parts += [f"## nfff {name}\n", *(plain(one) + "\n" for one in inspect.cleandoc(command.help).split("\n\n"))]
        parts.append(table(("Give", "Meaning"), [row for own in groups.values() for row in flag_rows(own)]))
        parts += [f"It also takes flags for {', and for '.join(links)}.\n"] if links else []
    parts += [f"## {heading}\n\n{table(('Give', 'Meaning'), rows.items())}" for heading, rows in shared.items()]
    return "\n".join(parts)


def signature(function):
    """Its parameters without their types. A default that is not a plain value shows as three dots."""

    def short(one):
        is_plain = one.default is one.empty or isinstance(one.default, str | int | float | tuple | None)
        return one.replace(annotation=one.empty, default=one.default if is_plain else ...)

    parameters = [short(one) for one in inspect.signature(function).parameters.values() if one.name != "self"]
    return str(inspect.Signature(parameters)).replace("Ellipsis", "...")


def described(thing):
    """A docstring as paragraphs. Its lists of arguments become bullets, and its indented examples stay code."""
    text = re.sub(
        r"\n\s*Options:.*", "\n\nIts keywords are the [options](options.md).", inspect.getdoc(thing) or "", flags=re.S
    )
    for block in text.split("\n\n"):
        head, _, body = block.partition("\n")
        if re.fullmatch(r"\w+:", head):
            items = (plain(one) for one in re.split(r"\n(?=\S)", inspect.cleandoc("\n" + body)))
            bullets = "".join("- " + re.sub(r"^([\w, ]+):", r"`\1`:", one) + "\n" for one in items)
            yield bullets if head in ("Args:", "Attributes:") else f"{head}\n\n{bullets}"
        elif block:
            yield (block if block.startswith("    ") or "](" in block else plain(block)) + "\n"


def members(kind):
    """A class's own methods and properties that say what they do."""
    for name, member in vars(kind).items():
        if not name.startswith("_") and isinstance(member, property | type(members)) and member.__doc__:
            yield f"**`.{name}{signature(member) if callable(member) else ''}`**\n"
            yield from described(member)


def python():
    parts = [PYTHON]
    for short, package in PACKAGES.items():
        parts.append(f"## {short}\n")
        for name in (module := import_module(package)).__all__:
            if inspect.ismodule(thing := getattr(module, name)):
                continue
            call = [f"`{short}.{name}{signature(thing)}`\n"] if inspect.isfunction(thing) else []
            parts += [f"### {short}.{name}\n", *call, *described(thing)]
            if name == "Experiment":
                rows = [(f"`{key}`", one.unit, plain(one.doc)) for key, one in PARAMETERS.items()]
                parts.append(table(("Keyword", "Unit", "Meaning"), rows))
            elif inspect.isclass(thing):
                parts += members(thing)
    return "\n".join(parts)


PAGES = {"options.md": options, "commands.md": commands, "python.md": python}

if __name__ == "__main__":
    for page, make in PAGES.items():
        Path(__file__).with_name(page).write_text(make(), "utf-8")
