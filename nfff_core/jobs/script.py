"""The Python lines that give a unit's figures with the library's public functions alone."""

from collections.abc import Sequence
from typing import Any

from nfff_core import formats
from nfff_core.analysis.gains.calibration import probe_of
from nfff_core.jobs import options
from nfff_core.jobs.diagnoses import Diagnosis, diagnoses_in
from nfff_core.jobs.job import JobFile, Scan, files_in, with_names_of_files
from nfff_core.jobs.unit import Unit
from nfff_core.methods.options import PROBE, TIME_CONVENTION
from nfff_core.model.options import Option
from nfff_core.results.solution import Solution, pattern_step_for
from nfff_core.run.gain_options import FEED, STANDARD, STANDARD_PROBE


def python_lines(unit: Unit, diagnoses: Sequence[Diagnosis] | None = None) -> list[str]:
    """The lines for a `unit`. They leave the names `pattern` and `figures`, and `solution` for a scan, and print the figures.

    Each of the `diagnoses`, by default the job's, is left under its own name.
    """
    job, result = unit.job, unit.result()
    lines = _pattern_lines(unit)
    keywords = unit.all_beams.figure_options()
    keywords |= {name: given.name for name, given in job.keywords(FEED).items() if isinstance(given, JobFile)}
    # These two are read by lines before the call, which then passes them by their names.
    further = [option for option in (STANDARD, options.AGAINST) if keywords.pop(option.name, None) is not None]
    lines += [line for option in further for line in _further_lines(unit, option)]
    named = "".join(f", {option.name}={option.name}" for option in further)
    lines.append(f"figures = nfff.figures(pattern{as_keywords(keywords)}{named})")
    for diagnosis in diagnoses_in(job) if diagnoses is None else diagnoses:
        lines += _diagnosis_lines(unit.all_beams, diagnosis)
    if unit.beam:
        results = ["solution", "pattern", "figures"] if isinstance(result, Solution) else ["pattern", "figures"]
        lines += [f"{name} = {name}.sel(beam={unit.beam!r})" for name in results]
    return [*lines, "print(figures.reset_coords(drop=True).to_dataframe().T.to_string())"]


def as_keywords(values: dict[str, Any]) -> str:
    """The `values` as the keyword arguments of a call, each after a comma."""
    return "".join(f", {name}={value!r}" for name, value in values.items())


def _pattern_lines(unit: Unit, prefix: str = "") -> list[str]:
    """The lines that leave a unit's `pattern`, and any `scan` and `solution`, with a `prefix` before those names."""
    job, result = unit.job, unit.result()
    scan, solution, pattern = (prefix + name for name in ("scan", "solution", "pattern"))
    lines = _result_lines(unit, unit.files, unit.opened, scan, solution if isinstance(result, Solution) else pattern)
    if isinstance(result, Solution):
        if off := job[options.OFF]:
            parts, boxes = off
            lines.append(f"{solution} = nfff.switch_off({solution}, {list(parts)}, box={list(boxes)})")
        lines.append(f"{pattern} = {solution}.far_field(step={pattern_step_for(result):g})")
    if origin := job[options.ORIGIN]:
        lines.append(f"{pattern} = nfff.move_origin({pattern}, {origin})")
    if turn := job[options.ROTATE]:
        lines.append(f"{pattern} = nfff.rotate({pattern}, {turn[0]!r}, {list(turn[1])})")
    return lines


def _diagnosis_lines(unit: Unit, diagnosis: Diagnosis) -> list[str]:
    """The lines that leave a `diagnosis` under its name, after any that transform another antenna for it."""

    def result_of(unit: Unit) -> str:
        return "solution" if isinstance(unit.moved_result(), Solution) else "pattern"

    keywords = {
        name: with_names_of_files(value) if any(files_in(value)) else value
        for name, value in unit.job.keywords(diagnosis.options).items()
    }
    lines: list[str] = []
    named = ""
    for option in diagnosis.measured:
        if keywords.pop(option.name, None):
            other = unit.other_unit(option)
            lines += _pattern_lines(other, f"{option.name}_")
            named += f", {option.name}={option.name}_{result_of(other)}"
    return [*lines, f"{diagnosis.name} = nfff.{diagnosis.function}({result_of(unit)}{as_keywords(keywords)}{named})"]


def _result_lines(unit: Unit, files: Scan, opened: Any, scan: str, result: str) -> list[str]:
    """The lines that read the `files` as the job says and leave their `result`. A scan is read as `scan`, and transformed."""
    job = unit.job
    content = formats.content_of(opened)
    names = [file.name for file in files]
    given = list(job[options.FREQUENCIES] or ())
    is_sweep = len(formats.frequencies_of(opened)) > 1
    picked = _frequency(unit) if is_sweep else {}
    if content == "solution":
        return [f"{result} = nfff.read_solution({names[0]!r}{as_keywords(picked)})"]
    # One frequency of a sweep is picked later, since a gate needs them all.
    is_supplied = len(given) == len(formats.frequencies_of(opened))
    supplied: dict[str, Any] = {}
    if is_supplied:
        supplied["frequency"] = given if is_sweep else given[0]
    reading = job.mapping.given() | supplied
    if content == "pattern":
        pick = f".sel(frequency={list(unit.selected)})" if is_sweep else ""
        return [
            f"{result} = nfff.read_pattern({names[0]!r}{as_keywords(reading | job.keywords([TIME_CONVENTION]))}){pick}"
        ]
    paths = names if len(names) > 1 else names[0]
    call = files[0].code or f"nfff.read_scan({paths!r}{as_keywords(reading)})"
    solving = ({} if len(unit.selected) > 1 else picked) | job.keywords([*options.transforming(), TIME_CONVENTION])
    solving |= {
        option.name: with_names_of_files(job[option])
        for option in options.transforming()
        if option.kind.is_file and job[option]
    }
    assignment = [] if call == scan else [f"{scan} = {call}"]
    return [*assignment, f"{result} = nfff.transform({scan}{as_keywords(solving)})"]


def _further_lines(unit: Unit, option: Option[Any]) -> list[str]:
    """The lines that leave the standard horn, or the pattern to compare with, under the `option`'s name."""
    file = unit.job[option]
    opened = unit.opened_option(option)
    frequency = as_keywords(_frequency(unit))
    if formats.content_of(opened) != "scan":
        return [f"{option.name} = nfff.read_pattern({file.name!r}{frequency})"]
    if option is options.AGAINST and unit.job[options.AGAINST_HOLDS] == "scan":
        return _result_lines(unit, (file,), opened, "other_scan", option.name)
    solving: dict[str, Any] = {}
    if option is STANDARD:
        probe = with_names_of_files(unit.job[STANDARD_PROBE] or unit.job[PROBE]) or probe_of(unit.pattern())
        solving = ({"probe": probe} if probe else {}) | unit.job.keywords([TIME_CONVENTION])
    mapping = unit.mapping_for(option)
    reading = as_keywords(mapping.given()) if mapping else ""
    return [f"{option.name} = nfff.transform(nfff.read_scan({file.name!r}{frequency}{reading}){as_keywords(solving)})"]


def _frequency(unit: Unit) -> dict[str, Any]:
    """The keyword that picks the unit's selected frequencies."""
    return {"frequency": list(unit.selected) if len(unit.selected) > 1 else unit.selected[0]}
