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
from nfff_core.run.options import all_options, common_options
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
    **dict.fromkeys(errors.ERROR_OPTIONS, ("phaseless",)),
    **dict.fromkeys(
        (errors.POSITION_ERROR, errors.PROBE_ERROR, errors.POLARIZATION_ERROR, errors.ALIGNMENT_ERROR),
        ("equivalence", "phaseless"),
    ),
}
"""The methods that are handed an option and cannot use it, for lack of a residual, a phase or a probe."""


def escaped(text):
    """A docstring's words on one line, with a backslash before each sign that Markdown would interpret."""
    parts = " ".join(text.split()).split("`")
    parts[::2] = (re.sub(r"([*<\[]|(?<!\w)_)", r"\\\1", part) for part in parts[::2])
    return "`".join(parts)


def table(header, rows):
    """A Markdown table."""
    lines = (" | ".join(cell.replace("|", "\\|") for cell in row) for row in (header, *rows))
    first, *rest = (f"| {line} |" for line in lines)
    return "\n".join([first, "|---" * len(header) + "|", *rest]) + "\n"


def methods_of(option):
    """The methods on which an option has its effect, in words."""
    names = [name for name, method in METHODS.items() if option in (*method.options, *common_options())]
    unsuited = UNSUITED_METHODS.get(option, ())
    if len(names) == len(METHODS):
        return f"all but {', '.join(unsuited)}" if unsuited else "all"
    return ", ".join(name for name in names if name not in unsuited)


def options():
    """The page of the transformation's options, topic by topic."""
    topics = {}
    for option in all_options():
        row = (
            f"`{option.flag} {option.kind.placeholder}`",
            option.default_text,
            escaped(option.about),
            methods_of(option),
        )
        topics.setdefault(option.topic, []).append(row)
    header = "Option", "Default", "Meaning", "Methods"
    return "\n".join([OPTIONS, *(f"## {topic}\n\n{table(header, rows)}" for topic, rows in topics.items())])


def flag_rows(parameters):
    """For each of a command's `parameters`, how it is typed and what it means."""

    def typed(parameter):
        return (
            parameter.metavar
            if parameter.param_type_name == "argument"
            else f"{', '.join(parameter.opts)} {parameter.metavar or ''}".strip()
        )

    return [(f"`{typed(parameter)}`", escaped(parameter.help or "")) for parameter in parameters]


def commands():
    """The page of the commands, with the flags that several of them share at its end."""
    parts, shared, topics = [COMMANDS], {heading: {} for heading in SHARED}, {option.topic for option in all_options()}
    for name, command in typer.main.get_command(app).commands.items():
        groups = flags_by_heading(command)
        elsewhere = {heading: groups.pop(heading) for heading in list(groups) if heading in SHARED}
        for heading, parameters in elsewhere.items():
            shared[heading] |= dict(flag_rows(parameters))
        links = [f"[{heading.lower()}](#{heading.lower().replace(' ', '-')})" for heading in elsewhere]
        if name == "transform":
            groups = {heading: parameters for heading, parameters in groups.items() if heading not in topics}
            links.append("[the transformation](options.md)")
        parts += [
            f"## nfff {name}\n",
            *(escaped(paragraph) + "\n" for paragraph in inspect.cleandoc(command.help).split("\n\n")),
        ]
        parts.append(
            table(("Give", "Meaning"), [row for parameters in groups.values() for row in flag_rows(parameters)])
        )
        parts += [f"It also takes flags for {', and for '.join(links)}.\n"] if links else []
    parts += [f"## {heading}\n\n{table(('Give', 'Meaning'), rows.items())}" for heading, rows in shared.items()]
    return "\n".join(parts)


def signature(function):
    """A function's parameters without their types. A default that is not a plain value shows as three dots."""

    def short(parameter):
        is_plain = parameter.default is parameter.empty or isinstance(
            parameter.default, str | int | float | tuple | None
        )
        return parameter.replace(annotation=parameter.empty, default=parameter.default if is_plain else ...)

    parameters = [
        short(parameter) for parameter in inspect.signature(function).parameters.values() if parameter.name != "self"
    ]
    return str(inspect.Signature(parameters)).replace("Ellipsis", "...")


def described(documented):
    """A docstring as paragraphs. Its lists of arguments become bullets, and its indented examples stay code."""
    text = re.sub(
        r"\n\s*Options:.*",
        "\n\nIts keywords are the [options](options.md).",
        inspect.getdoc(documented) or "",
        flags=re.S,
    )
    for block in text.split("\n\n"):
        head, _, body = block.partition("\n")
        if re.fullmatch(r"\w+:", head):
            items = (escaped(line) for line in re.split(r"\n(?=\S)", inspect.cleandoc("\n" + body)))
            bullets = "".join("- " + re.sub(r"^([\w, ]+):", r"`\1`:", line) + "\n" for line in items)
            yield bullets if head in ("Args:", "Attributes:") else f"{head}\n\n{bullets}"
        elif block:
            yield (block if block.startswith("    ") or "](" in block else escaped(block)) + "\n"


def members(kind):
    """A class's own methods and properties that say what they do."""
    for name, member in vars(kind).items():
        if not name.startswith("_") and isinstance(member, property | type(members)) and member.__doc__:
            yield f"**`.{name}{signature(member) if callable(member) else ''}`**\n"
            yield from described(member)


def python():
    """The page of the public names, from their signatures and docstrings."""
    parts = [PYTHON]
    for short, package in PACKAGES.items():
        parts.append(f"## {short}\n")
        for name in (module := import_module(package)).__all__:
            if inspect.ismodule(public := getattr(module, name)):
                continue
            call = [f"`{short}.{name}{signature(public)}`\n"] if inspect.isfunction(public) else []
            parts += [f"### {short}.{name}\n", *call, *described(public)]
            if name == "Experiment":
                rows = [(f"`{key}`", parameter.unit, escaped(parameter.doc)) for key, parameter in PARAMETERS.items()]
                parts.append(table(("Keyword", "Unit", "Meaning"), rows))
            elif inspect.isclass(public):
                parts += members(public)
    return "\n".join(parts)


PAGES = {"options.md": options, "commands.md": commands, "python.md": python}

if __name__ == "__main__":
    for page, make in PAGES.items():
        Path(__file__).with_name(page).write_text(make(), "utf-8")
