"""What each of Measure's tabs holds. It is computed off the page's thread."""

from collections.abc import Callable
from typing import Any, Protocol

import nfff_core as nfff
from nfff_core import InputError
from nfff_core.jobs.frontend import Progress, units
from nfff_core.jobs.frontend.charts import (
    budget_picture,
    currents_solid,
    delay_charts,
    grid_chart,
    marked_cuts,
    probe_charts,
    probe_correction_cuts,
    scan_charts,
)
from nfff_core.jobs.frontend.files import write_budget, write_dataset
from nfff_core.jobs.frontend.tables import FigureTables, figure_tables, interval_table, range_notes
from nfff_core.plot.curves import cross_section_chart, figure_charts
from nfff_core.plot.cuts import polar_chart
from nfff_core.plot.faces import FLOOR_DB, antenna_charts
from nfff_core.plot.faults import correction_charts, misfit_charts
from nfff_core.plot.maps import aperture_charts, level_map, pattern_chart
from nfff_core.plot.masks import mask_charts
from nfff_core.plot.solids import pattern_solid
from nfff_dashboards import text
from nfff_dashboards.board import Content
from nfff_dashboards.downloads import Download
from nfff_dashboards.pages.budget import budget_content
from nfff_dashboards.pages.measure.advice import worded
from nfff_dashboards.pages.measure.work import Work
from nfff_dashboards.plots import Plots

_APERTURE_FLOOR_DB = -40
"""The aperture's map reaches no further below its peak than this, or the aperture itself would have few colours left."""
_MOST_BAND_WARNINGS = 5
"""At most so many warnings on the rest of the band are shown, since more would push the table out of sight."""


class Page(Protocol):
    """What a tab may ask of the page. `row` and `button` give blocks of a `Content`."""

    def row(self, *names: str) -> Callable[[], Any]: ...
    def button(self, *downloads: Download, **look: Any) -> Callable[[], Any]: ...
    def study_button(self) -> Any: ...
    def shown_work(self, progress: Progress = ...) -> Work: ...
    def mark(self, index: int, phi: float, theta: float) -> None: ...


def pattern(work: Work, page: Page) -> Content:
    """The cuts with any others and masks, and the map of the whole sphere."""
    levels, floor, marker = work.levels(), work.form["floor"], work.marker
    cuts, reading = marked_cuts(work, levels, work.others(), floor, marker)
    invitation = text.paragraph("Click the map to move the cuts there and read the level.", kind="quiet")
    return {
        "match": page.row("match") if work.others() else None,
        "pattern-cut": Plots(cuts, 380),
        "pattern-mask": masks(work),
        "marker": text.paragraph(reading, "Marker at") if reading else invitation,
        "pattern-map": Plots([pattern_chart(levels, floor, marker=marker)], 340, on_click=page.mark),
    }


def masks(work: Work) -> Plots | None:
    """The cuts that a mask lies over, of the beam and the frequency on show."""
    if not work.job.specification.masks:
        return None
    charts = mask_charts(work.job.specification, work.figures(), work.pattern(), work.beam)
    return Plots(charts, 300) if charts else None


def polar(work: Work, page: Page) -> Content:
    """The cuts as polar plots."""
    charts = [
        polar_chart(cut, title.partition(",")[0], work.form["floor"]) for title, cut in work.levels().cuts.items()
    ]
    return {"polar": Plots(charts, 420)}


def solid(work: Work, page: Page) -> Content:
    """The pattern in three dimensions."""
    levels = work.levels()
    return {
        "note": text.paragraph("Drag to turn.", kind="quiet"),
        "solid": pattern_solid(levels.grid.where(levels.valid), work.form["floor"]),
    }


def grids(work: Work, page: Page) -> Content:
    """A map on the chosen grid, and the back-projection to the aperture plane."""
    form, gridded = work.form, work.gridded()
    charts = [grid_chart(work, form["grid"], form["quantity"], form["basis"], work.levels().peak, form["floor"])]
    charts += aperture_charts(
        gridded, work.number("aperture", units.LENGTH) or 0.0, max(form["floor"], _APERTURE_FLOOR_DB)
    )
    return {"choices": page.row("grid", "quantity", "aperture"), "grid": Plots(charts, 290)}


def figures(work: Work, page: Page) -> Content:
    """The table of figures with the gain's budget, and for a sweep their curves over the band."""
    tables = figure_tables(work.figures())
    notes = list(tables.doubts)
    band_charts = []
    if len(work.frequencies) > 1:
        over_band = work.over(work.frequencies, "band").figures()
        notes += over_band.attrs.get("warnings", "").splitlines()[:_MOST_BAND_WARNINGS]
        band_charts = list(figure_charts(over_band))
    _, rows = tables.figures
    middle = (len(rows) + 1) // 2
    return {
        "notes": text.notices(map(worded, notes), "warning"),
        "table": text.side_by_side(text.table([], half, numbers_from=1) for half in (rows[:middle], rows[middle:])),
        "gain": _gain_budget(tables),
        **{f"sweep-figure{number}-": Plots([chart], 220) for number, chart in enumerate(band_charts, 1)},
    }


def _gain_budget(tables: FigureTables) -> str | None:
    (title, *_), rows = tables.gain_budget
    if not rows:
        return None
    table = text.table([], [(label, worded(size)) for label, size in rows], numbers_from=1)
    heading = text.heading(title, "Each term at 95 %. They add in squares.")
    return f'<div style="max-width: 44em; margin-top: 10px">{heading}{table}</div>'


def scan(work: Work, page: Page) -> Content:
    """The scan's points, its near field and its mode coefficients."""
    return {"scan": Plots(scan_charts(work, work.frequency, work.form["floor"]), height=310, least_width=300)}


def health(work: Work, page: Page) -> Content:
    """What the misfit shows of the range's faults, what correcting them changed, and the delays of a sweep."""
    solution, floor = work.solution(), work.form["floor"]
    misfit, change = misfit_charts(solution), correction_charts(solution, floor)
    searched, slight = range_notes(solution)
    notes = [text.paragraph(words) for words in (*searched, *map(worded, slight))]
    about = "Noise leaves an even misfit. A fault leaves a pattern over the scan, or in time."
    delays = delay_charts(work)
    return {
        "choices": page.row("correct", "gate", "ground"),
        "notes": "".join(notes)
        + text.paragraph(about if misfit else "This kind of transformation leaves no misfit to examine.", kind="quiet"),
        "misfit": Plots(misfit) if misfit else None,
        "change": Plots(change) if change else None,
        "delays": Plots(delays, 260) if delays else None,
    }


def correction(work: Work, page: Page) -> Content:
    """The cuts with and without the probe correction, and the probe's pattern."""
    if not (probe := probe_charts(work, work.frequency)):
        note = "The probe is an ideal dipole, so nothing is corrected. Choose the one that took the scan."
        return {"note": text.paragraph(note), "choices": page.row("probe")}
    charts, note = probe_correction_cuts(work.levels(), work.uncorrected.levels(work.figures()), work.form["floor"])
    return {
        "note": text.paragraph(note),
        "correction-cut": Plots(charts),
        "probe-pattern": Plots(probe, 240),
    }


def uncertainty(work: Work, page: Page) -> Content:
    """The error budget and the figures' intervals, or the fields that they need."""
    choices = page.row("snr", "amplitude_error", "phase_error", "position_error")
    if not work.has_error_bars:
        note = (
            "A budget needs the size of an error. An SNR of auto needs no data sheet. More settings has further kinds."
        )
        return {"choices": choices, "note": text.paragraph(note)}
    budget = work.uncertainty().isel(frequency=0)
    table = Download("Budget (.csv)", "budget.csv", lambda path: write_budget(page.shown_work().uncertainty(), path))
    return {
        "choices": choices,
        **budget_content(budget_picture(budget)),
        "intervals": text.table(*interval_table(budget), numbers_from=1),
        "level": page.row("budget_level"),
        "download": page.button(table),
    }


def antenna(work: Work, page: Page) -> Content:
    """The field on the antenna's face."""
    result = work.result()
    is_in_place = isinstance(result, nfff.Solution) and not work.is_moved
    try:
        level, *others = antenna_charts(work.gridded(), result.report if is_in_place else None, FLOOR_DB)
    except InputError as error:
        return {"note": text.paragraph(worded(str(error)))}
    note = "The field brought back to the antenna's face. A dead element is a dark spot, and a detuned one has another phase."
    return {"note": text.paragraph(note, kind="quiet"), "antenna": Plots([level, *others], 440)}


def currents(work: Work, page: Page) -> Content:
    """The equivalent currents on the antenna's surface, or the fields for the shape that they need."""
    shape = page.row("box", "mesh_files")
    if not work.has_sources:
        note = "Currents lie on the antenna's surface. Give the corners of a box that holds the antenna, or open its meshes."
        return {"note": text.paragraph(note), "shape": shape if work.is_scan else None}
    surface_currents = work.currents()
    is_located = bool(work.result().report.located.values[0])
    note = f"On {', '.join(dict.fromkeys(surface_currents.part_name.values))}: {surface_currents.sizes['triangle']:,} triangles."
    if "inside_db" in surface_currents.attrs:
        note += f" They leave a field of {surface_currents.inside_db:.0f} dB inside."
    file = Download(
        "Currents (.vtk)", "currents.vtk", lambda path: nfff.write_spatial(page.shown_work().currents(), path)
    )
    return {
        "note": text.paragraph(f"{note} Drag to turn."),
        "choices": page.row("current_kind") if is_located else page.row("current", "current_kind", "off"),
        "shape": shape if is_located and work.is_scan else None,
        "solid": currents_solid(surface_currents, work.form["current_kind"], work.form["floor"] / 2),
        "download": page.button(file),
    }


def image(work: Work, page: Page) -> Content:
    """The volume image, seen along each axis."""
    choices = page.row("image_size", "delay")
    if not work.can_be_imaged:
        return {
            "choices": choices,
            "note": text.paragraph("A pattern does not say how large its antenna is. Give the cube's side."),
        }
    volume = work.image()
    floor = work.form["floor"] / 2
    charts = [level_map(volume[f"along_{name}"], f"Seen along {name}", floor, square=True) for name in "zyx"]
    file = Download("Image (.vtk)", "image.vtk", lambda path: nfff.write_spatial(page.shown_work().image(), path))
    return {"choices": choices, "image": Plots(charts, 290), "download": page.button(file)}


def cross_section(work: Work, page: Page) -> Content:
    """Two cuts of the radar cross section, for a scan of a scattered field."""
    first = work.number("cut", units.ANGLE) or 0.0
    cuts = {phi: work.cross_section(nfff.cut(work.gridded(), phi=phi)).isel(frequency=0) for phi in (first, first + 90)}
    charts = [cross_section_chart(cut, phi, work.form["floor"]) for phi, cut in cuts.items()]
    file = Download(
        "Cross section (.csv)", "rcs.csv", lambda path: write_dataset(page.shown_work().cross_section(), path)
    )
    return {"choices": page.row("incident"), "rcs": Plots(charts), "download": page.button(file)}
