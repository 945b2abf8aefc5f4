"""The Python lines that give what Measure shows."""

from contextlib import suppress

from nfff_core import InputError, Solution
from nfff_core.jobs import script
from nfff_core.jobs.diagnoses import Diagnosis
from nfff_core.jobs.frontend.antennas import AntennaSource
from nfff_core.jobs.frontend.examples import EXAMPLE_JOBS, JOB_FILE
from nfff_core.jobs.frontend.options import BUDGET_LEVEL, FEED, STANDARD
from nfff_core.jobs.job import JobFile
from nfff_dashboards.pages.measure.diagnoses import DIAGNOSIS_TABS
from nfff_dashboards.pages.measure.work import Work

_RUN_THE_JOB = f"nfff.run_job({JOB_FILE!r}, 'results')"


def python_lines(work: Work, tab: str) -> str:
    """The job's Python lines, and those for what the `tab` adds."""
    diagnosis = DIAGNOSIS_TABS.get(tab)
    diagnoses = [diagnosis] if diagnosis and _can_give(work, diagnosis) else []
    lines = script.python_lines(work.all_beams if tab == "Beams" else work, diagnoses)
    lines += [f"nfff.plot.save(nfff.plot.{shown.picture}({shown.name}), '{shown.name}.svg')" for shown in diagnoses]
    if tab == "Beams" and work.beams:
        lines += [f"coverage = nfff.coverage(pattern{_calibration(work)})"]
        if len(work.beams) > 1:
            lines.append("correlation = nfff.correlation(pattern)")
    elif tab == "Antenna":
        lines.append(f"nfff.plot.save(nfff.plot.antenna({'solution' if work.is_scan else 'pattern'}), 'antenna.svg')")
    elif tab == "Currents" and work.has_sources:
        lines.append(f"currents = nfff.currents(solution, love={work.form['current'] == 'love'})")
    elif tab == "Uncertainty" and work.has_error_bars:
        level = script.as_keywords(work.job.keywords([BUDGET_LEVEL]))
        lines += [f"budget = nfff.uncertainty(solution{level})", "print(budget)"]
    elif tab == "Image" and work.can_be_imaged:
        lines.append(
            f"image = nfff.volume_image(pattern{script.as_keywords(work.image_options())})  # best of every frequency"
        )
    elif tab == "Field":
        lines += _field_lines(work, lines)
    elif tab == "Cross section":
        lines.append(f"rcs = nfff.radar_cross_section(pattern, {work.incident})")
    if work.job.specification:
        lines.append(f"# For the verdict, press 'Save this job' and call {_RUN_THE_JOB}")
    return _folder_comment(work.form["example"]) + "\n".join(lines)


def _can_give(work: Work, diagnosis: Diagnosis) -> bool:
    """Whether a `diagnosis` has a result, and its tab neither asks for more nor refuses the request."""
    with suppress(InputError):
        return not diagnosis.missing_flags(work.job) and work.diagnosis(diagnosis) is not None
    return False


def _field_lines(work: Work, before: list[str]) -> list[str]:
    """The lines for the Field tab; none while it refuses. A pattern that the lines `before` have moved is read again."""
    try:
        work.field()
    except InputError:
        return []
    result = "solution" if isinstance(work.result(), Solution) else "pattern"
    read_again = []
    if result == "pattern" and work.is_moved:
        read_again.append(before[0].replace("pattern", "unmoved", 1))
        result = f"unmoved.sel(beam={work.beam!r})" if work.beam else "unmoved"
    return [
        *read_again,
        f"field = nfff.field({result}{script.as_keywords(work.field_options())})",
        f"nfff.plot.save(nfff.plot.field(field, quantity={work.form['field_quantity']!r}), 'field.svg')",
    ]


def antenna_source(work: Work) -> AntennaSource:
    """The result on show, for Explore and Studies."""
    is_solution = isinstance(work.result(), Solution) and not work.is_moved
    result, expression = (work.result(), "solution") if is_solution else (work.pattern(), "pattern")
    *before_printing, _ = script.python_lines(work, diagnoses=[])
    lines = _folder_comment(work.form["example"]) + "\n".join(before_printing)
    return AntennaSource(", ".join(filter(None, [work.name, work.beam])), result, expression, lines)


def lot_lines(example: str) -> str:
    """The lines that give the table of a lot, which is that `example` or a visitor's."""
    comment = "# 'Save this job' gives that file. Put it beside the scans."
    return f"{_folder_comment(example)}table = {_RUN_THE_JOB}  {comment}\nprint(table.to_string())"


def _folder_comment(example: str) -> str:
    """A comment that says in which folder an `example`'s lines run; empty for any other scan."""
    known = EXAMPLE_JOBS.get(example)
    return f"# Run this in {known.folder}, which the command 'nfff examples' writes.\n" if known else ""


def _calibration(work: Work) -> str:
    """The keywords of `coverage`, with each table under its file's name, and the standard that earlier lines have read."""
    keywords = work.calibration()
    standard = ", standard=standard" if keywords.pop(STANDARD.name, None) is not None else ""
    tables = {name: given.name for name, given in work.job.keywords(FEED).items() if isinstance(given, JobFile)}
    return script.as_keywords(keywords | tables) + standard
