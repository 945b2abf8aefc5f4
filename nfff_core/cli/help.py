"""The layout of the help: commands under the user's tasks, and each command's flags under headings."""

from typing import Any

from typer.core import TyperCommand, TyperGroup

from nfff_core.methods.options import SOLVER_DETAILS

FIRST_RUN = "For a first run"
_FIRST_RUN_FLAGS = ("output", "frequency", "probe", "correct", "time_convention", "step")
"""What a first run may need: where the result goes, and the four things that nfff cannot or will not decide for itself."""
FOR_EXPERTS = "For experts: the solver and the papers' methods"
_EXPERT_FLAGS = (
    *("modes", "positions", "thin", "trim", "unknowns", "noise_model", "realizations"),
    *("bandwidth", "oversampling", "retained", "recovery", "retrieval", "starts"),
)
"""These tune a method or reproduce a paper's, as all flags of the topic `SOLVER_DETAILS` do. No ordinary scan needs them."""
_FLAG_COLUMN = 26
"""A flag of more characters than this has its sentence on the next line."""


def flags_by_heading(command: Any, for_experts: bool = False) -> dict[str, list[Any]]:
    """A command's parameters by heading, in the order of its help. Those without a topic come next after the arguments.

    With `for_experts`, the solver's and the papers' flags leave their topics for a last section.
    """
    groups: dict[str, list[Any]] = {"Arguments": [], FIRST_RUN: [], "Options": []}
    expert_flags = []
    for parameter in command.params:
        topic = getattr(parameter, "rich_help_panel", None) or "Options"
        if parameter.param_type_name == "argument":
            groups["Arguments"].append(parameter)
        elif command.name == "transform" and parameter.name in _FIRST_RUN_FLAGS:
            groups[FIRST_RUN].append(parameter)
        elif for_experts and (topic == SOLVER_DETAILS or parameter.name in _EXPERT_FLAGS):
            expert_flags.append(parameter)
        else:
            groups.setdefault(topic, []).append(parameter)
    groups[FIRST_RUN].sort(key=lambda parameter: _FIRST_RUN_FLAGS.index(parameter.name))
    groups[FOR_EXPERTS] = expert_flags
    return {heading: parameters for heading, parameters in groups.items() if parameters}


class GroupedCommand(TyperCommand):
    """A command whose help has its flags under headings, with those for experts last."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        for heading, parameters in flags_by_heading(self, for_experts=True).items():
            records = [record for parameter in parameters if (record := parameter.get_help_record(ctx))]
            with formatter.section(heading):
                formatter.write_dl(records, col_max=_FLAG_COLUMN)


class CommandsByTask(TyperGroup):
    """The `nfff` command itself, whose help lists the commands under the tasks that they serve."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        width = max(map(len, self.commands))
        sections: dict[str, list[tuple[str, str]]] = {}
        command: Any
        for name, command in self.commands.items():
            sections.setdefault(command.rich_help_panel, []).append((name.ljust(width), command.short_help))
        sections["Options"] = [record for flag in self.get_params(ctx) if (record := flag.get_help_record(ctx))]
        for heading, records in sections.items():
            with formatter.section(heading):
                formatter.write_dl(records)
