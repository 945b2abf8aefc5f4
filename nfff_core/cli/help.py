"""A command's help, with its flags under headings and those of a first run at the top."""

from typing import Any

from typer.core import TyperCommand

FIRST_RUN = "For a first run"
_FIRST = ("output", "frequency", "probe", "correct", "time_convention", "step")
"""What a first run may need: where the result goes, and the four things that nfff cannot or will not decide for itself."""


def flags_by_heading(command: Any) -> dict[str, list[Any]]:
    """A command's parameters in the order of its help. Those without a topic come next after the arguments."""
    groups: dict[str, list[Any]] = {"Arguments": [], FIRST_RUN: [], "Options": []}
    for one in command.params:
        heading = getattr(one, "rich_help_panel", None) or "Options"
        if one.param_type_name == "argument":
            heading = "Arguments"
        elif command.name == "transform" and one.name in _FIRST:
            heading = FIRST_RUN
        groups.setdefault(heading, []).append(one)
    groups[FIRST_RUN].sort(key=lambda one: _FIRST.index(one.name))
    return {heading: own for heading, own in groups.items() if own}


class GroupedCommand(TyperCommand):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        for heading, parameters in flags_by_heading(self).items():
            with formatter.section(heading):
                formatter.write_dl([record for one in parameters if (record := one.get_help_record(ctx))], col_max=26)
