"""What each of Measure's tabs holds. It is computed off the page's thread."""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

import nfff_core as nfff
from nfff_core.analysis.currents import strength_db
from nfff_core.analysis.figures import doubts_of, figure_rows
from nfff_core.analysis.gain_budget import GAIN_BUDGET, gain_budget_rows
from nfff_core.analysis.inspection import distance_offsets, near_field_map, surface_of
from nfff_core.analysis.pictures import QUANTITIES, chosen_basis, compared_with_all, grid_map, reading_at
from nfff_core.analysis.uncertainty import INTERVAL_HEADER, budget_rows, budget_table, interval_rows
from nfff_core.corrections.gating import FEWEST_FREQUENCIES
from nfff_core.formats import write_dataset
from nfff_core.jobs.options import MATCH, REFERENCE, transforming
from nfff_core.model.basics import SPEED_OF_LIGHT, Progress
from nfff_core.model.errors import InputError
from nfff_core.model.scan import pick_frequency
from nfff_core.model.units import ANGLE, LENGTH
from nfff_core.plot.chart import Line
from nfff_core.plot.curves import cross_section_chart, figure_charts, probe_chart
from nfff_core.plot.cuts import cut_charts, level_chart, not_valid, polar_chart, with_marker
from nfff_core.plot.faces import FLOOR_DB, antenna_charts
from nfff_core.plot.faults import correction_charts, delay_chart, misfit_charts
from nfff_core.plot.maps import aperture_charts, coefficient_chart, level_map, pattern_chart
from nfff_core.plot.masks import mask_charts
from nfff_core.plot.scans import offsets_chart
from nfff_core.plot.solids import mesh_solid, pattern_solid
from nfff_core.plot.studies import colour_of
from nfff_core.results.solution import summary_lines
from nfff_dashboards import text
from nfff_dashboards.board import Content
from nfff_dashboards.downloads import Download
from nfff_dashboards.pages.budget import budget_content
from nfff_dashboards.pages.measure.mending import worded
from nfff_dashboards.pages.measure.work import Work
from nfff_dashboards.plots import Plots

_STRONG_DB = -30
"""The levels above this are those whose change by the probe correction is quoted."""


class Page(Protocol):
    """What a tab may ask of the page. `row` and `button` give blocks of a `Content`."""

    def row(self, *names: str) -> Callable[[], Any]: ...
    def button(self, *downloads: Download, **look: Any) -> Callable[[], Any]: ...
    def study_button(self) -> Any: ...
    def shown_work(self, progress: Progress = ...) -> Work: ...
    def mark(self, index: int, phi: float, theta: float) -> None: ...


def pattern(work: Work, page: Page) -> Content:
    levels, floor, marker = work.levels(), work.form["floor"], work.marker
    others = compared_with_all(levels, work.gridded(), work.others(), work.job[MATCH] == "scaled")
    cuts, whole = cut_charts(levels, floor, others), pattern_chart(levels, floor, marker=marker)
    if marker is None:
        words = "Click the map to move the cuts there and read the level."
    else:
        level, is_valid = reading_at(work.gridded(), levels.peak, *marker)
        words = f"θ = {marker[0]:g}°, φ = {marker[1]:g}°: {level:.2f} dB".replace("-", "−") + (
            "." if is_valid else ", not valid."
        )
        cuts = [with_marker(chart, cut, *marker, level) for chart, cut in zip(cuts, levels.cuts.values())]
    return {
        "match": page.row("match") if work.others() else None,
        "pattern-cut": Plots(cuts, 380),
        "pattern-mask": masks(work),
        "marker": text.paragraph(words, "" if marker is None else "Marker at", "quiet" if marker is None else ""),
        "pattern-map": Plots([whole], 340, on_click=page.mark),
    }


def masks(work: Work) -> Plots | None:
    """The cuts that a mask lies over, of the beam and the frequency on show."""
    if not work.job.specification.masks:
        return None
    charts = mask_charts(work.job.specification, work.figures(), work.pattern(), work.beam)
    return Plots(charts, 300) if charts else None


def polar(work: Work, page: Page) -> Content:
    charts = [
        polar_chart(cut, title.partition(",")[0], work.form["floor"]) for title, cut in work.levels().cuts.items()
    ]
    return {"polar": Plots(charts, 420)}


def solid(work: Work, page: Page) -> Content:
    levels = work.levels()
    return {
        "note": text.paragraph("Drag to turn.", kind="quiet"),
        "solid": pattern_solid(levels.grid.where(levels.valid), work.form["floor"]),
    }


def grids(work: Work, page: Page) -> Content:
    form, one = work.form, work.gridded()
    basis = chosen_basis(one, work.figures(), form["basis"], work.job[REFERENCE])
    level, veiled = grid_map(one, form["grid"], form["quantity"], *basis, work.levels().peak)
    title = next(label for label, name in QUANTITIES.items() if name == form["quantity"])
    charts = [level_map(level, title, form["floor"], True, veiled)]
    charts += aperture_charts(one, work.number("aperture", LENGTH) or 0.0, max(form["floor"], -40))
    return {"choices": page.row("grid", "quantity", "aperture"), "grid": Plots(charts, 290)}


def figures(work: Work, page: Page) -> Content:
    one, every = work.figures(), work.over(work.frequencies, "band").figures() if work.frequencies[1:] else None
    rows = list(figure_rows(one))
    middle = (len(rows) + 1) // 2
    notes = [*doubts_of(one), *([] if every is None else every.attrs.get("warnings", "").splitlines()[:5])]
    return {
        "notes": text.notices(map(worded, notes), "warning"),
        "table": text.side_by_side(text.table([], half, numbers_from=1) for half in (rows[:middle], rows[middle:])),
        "gain": _gain_budget(work),
        **{
            f"sweep-figure{number}-": Plots([chart], 220)
            for number, chart in enumerate([] if every is None else figure_charts(every), 1)
        },
    }


def _gain_budget(work: Work) -> str | None:
    if not (rows := gain_budget_rows(work.figures())):
        return None
    table = text.table([], [(label, worded(size)) for label, size in rows], numbers_from=1)
    heading = text.heading(GAIN_BUDGET, "Each term at 95 %. They add in squares.")
    return f'<div style="max-width: 44em; margin-top: 10px">{heading}{table}</div>'


def scan(work: Work, page: Page) -> Content:
    one, floor = pick_frequency(work.scan, work.frequency), work.form["floor"]
    surface = surface_of(one, work.solution())
    points = offsets_chart(one.position.values, distance_offsets(one, surface) * work.frequency / SPEED_OF_LIGHT)
    maps = level_map(near_field_map(one, surface), "Near field", floor), coefficient_chart(work.solution(), floor)
    return {"scan": Plots([points, *maps], 310, 300)}


def health(work: Work, page: Page) -> Content:
    solution, floor = work.solution(), work.form["floor"]
    misfit, change = misfit_charts(solution), correction_charts(solution, floor)
    notes = [text.paragraph(words) for label, words in summary_lines(solution) if label == "Range"]
    notes += [
        text.paragraph(worded(one.text)) for one in solution.findings if one.figures and one.mend and not one.is_warning
    ]
    about = "Noise leaves an even misfit. A fault leaves a pattern over the scan, or in time."
    is_sweep = len(work.frequencies) >= FEWEST_FREQUENCIES
    return {
        "choices": page.row("correct", "gate", "ground"),
        "notes": "".join(notes)
        + text.paragraph(about if misfit else "This kind of transformation leaves no misfit to examine.", kind="quiet"),
        "misfit": Plots(misfit) if misfit else None,
        "change": Plots(change) if change else None,
        "delays": Plots(
            [delay_chart(work.scan, work.job.keywords(option for option in transforming() if not option.kind.is_file))],
            260,
        )
        if is_sweep
        else None,
    }


def correction(work: Work, page: Page) -> Content:
    corrected, floor = work.levels(), work.form["floor"]
    probes = [
        model.at(work.frequency)
        for model in (work.probe.values() if isinstance(work.probe, dict) else [work.probe])
        if model
    ]
    if all(probe.is_ideal for probe in probes):
        note = "The probe is an ideal dipole, so nothing is corrected. Choose the one that took the scan."
        return {"note": text.paragraph(note), "choices": page.row("probe")}
    plain, charts = work.uncorrected.levels(work.figures()), []
    for (title, cut), other in zip(corrected.cuts.items(), plain.cuts.values()):
        angle = cut.angle.values
        lines = [
            Line("Corrected", angle, cut["Total"].values, colour_of("corrected")),
            Line("Probe ignored", angle, other["Total"].values, colour_of("probe-ignored"), "dashed"),
        ]
        charts.append(level_chart(title, cut.along, angle, [*lines, *not_valid(angle, cut.valid.values, floor)], floor))
    change = np.abs(corrected.grid.values - plain.grid.values)[corrected.valid & (corrected.grid.values > _STRONG_DB)]
    note = f"The correction changes levels within {-_STRONG_DB} dB of the peak by up to {change.max(initial=0):.2f} dB."
    return {
        "note": text.paragraph(note),
        "correction-cut": Plots(charts),
        "probe-pattern": Plots([probe_chart(probes[0])], 240),
    }


def uncertainty(work: Work, page: Page) -> Content:
    choices = page.row("snr", "amplitude_error", "phase_error", "position_error")
    if not work.has_error_bars:
        note = (
            "A budget needs the size of an error. An SNR of auto needs no data sheet. More settings has further kinds."
        )
        return {"choices": choices, "note": text.paragraph(note)}
    found = work.uncertainty().isel(frequency=0)
    table = Download(
        "Budget (.csv)", "budget.csv", lambda path: write_dataset(budget_table(page.shown_work().uncertainty()), path)
    )
    return {
        "choices": choices,
        **budget_content(budget_rows(found), found.level_db),
        "intervals": text.table(INTERVAL_HEADER, interval_rows(found), numbers_from=1),
        "level": page.row("budget_level"),
        "download": page.button(table),
    }


def antenna(work: Work, page: Page) -> Content:
    result = work.result()
    is_in_place = isinstance(result, nfff.Solution) and not work.is_moved
    try:
        level, *others = antenna_charts(work.gridded(), result.report if is_in_place else None, FLOOR_DB)
    except InputError as error:
        return {"note": text.paragraph(worded(str(error)))}
    note = "The field brought back to the antenna's face. A dead element is a dark spot, and a detuned one has another phase."
    return {"note": text.paragraph(note, kind="quiet"), "antenna": Plots([level, *others], 440)}


def currents(work: Work, page: Page) -> Content:
    shape = page.row("box", "mesh_files")
    if not work.has_sources:
        note = "Currents lie on the antenna's surface. Give the corners of a box that holds the antenna, or open its meshes."
        return {"note": text.paragraph(note), "shape": shape if work.is_scan else None}
    found, is_located = work.currents(), bool(work.result().report.located.values[0])
    note = f"On {', '.join(dict.fromkeys(found.part_name.values))}: {found.sizes['triangle']:,} triangles."
    note += f" They leave a field of {found.inside_db:.0f} dB inside." if "inside_db" in found.attrs else ""
    file = Download(
        "Currents (.vtk)", "currents.vtk", lambda path: nfff.write_spatial(page.shown_work().currents(), path)
    )
    return {
        "note": text.paragraph(f"{note} Drag to turn."),
        "choices": page.row("current_kind") if is_located else page.row("current", "current_kind", "off"),
        "shape": shape if is_located and work.is_scan else None,
        "solid": mesh_solid(found, strength_db(found, work.form["current_kind"]), work.form["floor"] / 2),
        "download": page.button(file),
    }


def image(work: Work, page: Page) -> Content:
    choices = page.row("image_size", "delay")
    if not work.can_be_imaged:
        return {
            "choices": choices,
            "note": text.paragraph("A pattern does not say how large its antenna is. Give the cube's side."),
        }
    found = work.image()
    charts = [level_map(found[f"along_{name}"], f"Seen along {name}", work.form["floor"] / 2, True) for name in "zyx"]
    file = Download("Image (.vtk)", "image.vtk", lambda path: nfff.write_spatial(page.shown_work().image(), path))
    return {"choices": choices, "image": Plots(charts, 290), "download": page.button(file)}


def cross_section(work: Work, page: Page) -> Content:
    first = work.number("cut", ANGLE) or 0.0
    cuts = {phi: work.cross_section(nfff.cut(work.gridded(), phi=phi)).isel(frequency=0) for phi in (first, first + 90)}
    charts = [cross_section_chart(cut, phi, work.form["floor"]) for phi, cut in cuts.items()]
    file = Download(
        "Cross section (.csv)", "rcs.csv", lambda path: write_dataset(page.shown_work().cross_section(), path)
    )
    return {"choices": page.row("incident"), "rcs": Plots(charts), "download": page.button(file)}
