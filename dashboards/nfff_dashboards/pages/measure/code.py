"""The Python lines that give what Measure shows."""

from nfff_core.model.terms import BUDGET_LEVEL
from nfff_core.run.jobs import script
from nfff_dashboards.pages.measure.work import Work


def python_lines(work: Work, tab: str) -> str:
    """Those of the job, and one for what the `tab` adds."""
    lines = script.python_lines(work)
    if tab == "Antenna":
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
    elif tab == "Cross section":
        lines.append(f"rcs = nfff.radar_cross_section(pattern, {work.incident})")
    return "\n".join(lines)
