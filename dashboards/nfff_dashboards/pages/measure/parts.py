"""Measure's tabs. Each prepares its pictures off the page's thread, and returns the step that draws them."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import panel as pn

import nfff_core as nfff
from nfff_core.analysis.currents import strength_db
from nfff_core.analysis.inspection import coefficient_map, distance_offsets, near_field_map, surface_of
from nfff_core.analysis.pictures import QUANTITIES, aperture_maps, chosen_basis, compared, grid_map
from nfff_core.analysis.uncertainty import budget_rows
from nfff_core.model.basics import SPEED_OF_LIGHT
from nfff_core.model.scan import pick_frequency
from nfff_core.model.units import ANGLE, LENGTH
from nfff_dashboards import text
from nfff_dashboards.pages.measure.work import Work
from nfff_dashboards.plots.budget import BudgetView
from nfff_dashboards.plots.curves import CurvePlot, Line
from nfff_dashboards.plots.figures import FiguresView
from nfff_dashboards.plots.images import MapPlot
from nfff_dashboards.plots.patterns import CorrectionView, PatternView
from nfff_dashboards.plots.points import PointsPlot
from nfff_dashboards.plots.style import PALETTE
from nfff_dashboards.plots.surface import MeshPlot, SurfacePlot

Draw = Callable[[], Any]
Part = tuple[Any, Callable[[Work], Draw]]


def make_parts(controls: Mapping[str, Any]) -> dict[str, Part]:
    """By title, a layout and the function that prepares it."""
    return {
        "Pattern": _pattern(),
        "Figures": _figures(),
        "Grid and aperture": _grids(controls),
        "Probe correction": _correction(),
        "3-D": _surface(),
        "Scan and modes": _scan(),
        "Uncertainty": _uncertainty(controls),
        "Currents": _currents(controls),
        "Image": _image(controls),
        "Cross section": _cross_section(controls),
    }


def _pattern() -> Part:
    view = PatternView()

    def prepare(work: Work) -> Draw:
        levels, scaled = work.levels(), work.form["match"] == "scaled"
        others = {
            name: {title: compared(cut, work.pattern(), other, scaled) for title, cut in levels.cuts.items()}
            for name, other in work.others().items()
        }
        return lambda: view.draw(levels, work.form["floor"], others)

    return view, prepare


def _figures() -> Part:
    view = FiguresView()

    def prepare(work: Work) -> Draw:
        one, every = work.figures(), work.figures(every=True) if len(work.frequencies) > 1 else None
        return lambda: view.draw(one, every)

    return view, prepare


def _grids(controls: Mapping[str, Any]) -> Part:
    plots = MapPlot("grid", 300, square=True), MapPlot("aperture", 300, square=True)
    phase = MapPlot("aperture-phase", 300, unit="deg", square=True)

    def prepare(work: Work) -> Draw:
        form, pattern = work.form, work.pattern()
        basis = chosen_basis(work.figures(), form["basis"], work.number("reference", ANGLE))
        level, veiled = grid_map(pattern, form["grid"], form["quantity"], *basis, work.levels().peak)
        aperture = aperture_maps(pattern, work.number("aperture", LENGTH) or 0.0)
        title = next(label for label, name in QUANTITIES.items() if name == form["quantity"])

        def draw() -> None:
            plots[0].draw(level, title, form["floor"], veiled)
            plots[1].draw(aperture[0], "Aperture field", max(form["floor"], -40))
            phase.draw(aperture[1], "Its phase", -180)

        return draw

    choices = _row(controls, "grid", "quantity", "aperture")
    return pn.Column(choices, pn.Row(*plots, phase, sizing_mode="stretch_width"), sizing_mode="stretch_width"), prepare


def _correction() -> Part:
    view = CorrectionView()

    def prepare(work: Work) -> Draw:
        corrected, probe = work.levels(), work.probes[0].at(work.frequency)
        plain = corrected if probe.is_ideal and len(work.probes) == 1 else work.levels(corrected=False)
        return lambda: view.draw(corrected, plain, probe, work.form["floor"])

    return view, prepare


def _surface() -> Part:
    view = SurfacePlot()

    def prepare(work: Work) -> Draw:
        levels = work.levels()
        return lambda: view.draw(levels.grid.where(levels.valid), work.form["floor"])

    return view, prepare


def _scan() -> Part:
    points, near, modes = PointsPlot("scan-points", 330), MapPlot("scan-field", 330), MapPlot("scan-modes", 330)

    def prepare(work: Work) -> Draw:
        scan, floor = pick_frequency(work.scan, work.frequency), work.form["floor"]
        surface, (title, levels) = surface_of(scan, work.solution()), coefficient_map(work.solution())
        field, offsets = (
            near_field_map(scan, surface),
            distance_offsets(scan, surface) * work.frequency / SPEED_OF_LIGHT,
        )

        def draw() -> None:
            points.draw(scan.position.values, offsets, "λ")
            near.draw(field, "Near field", floor)
            modes.draw(levels, title, floor)

        return draw

    return pn.Row(points, near, modes, sizing_mode="stretch_width"), prepare


def _uncertainty(controls: Mapping[str, Any]) -> Part:
    view = BudgetView()

    def prepare(work: Work) -> Draw:
        found = work.uncertainty().isel(frequency=0)
        return lambda: view.draw(budget_rows(found), found.level_db, found)

    return pn.Column(_row(controls, "budget_level"), view, sizing_mode="stretch_width"), prepare


def _currents(controls: Mapping[str, Any]) -> Part:
    view, note = MeshPlot(), text.pane()

    def prepare(work: Work) -> Draw:
        found = work.currents()
        about = f"On {', '.join(dict.fromkeys(found.part_name.values))}: {found.sizes['triangle']:,} triangles."
        about += f" They leave a field of {found.inside_db:.0f} dB inside." if "inside_db" in found.attrs else ""
        levels = strength_db(found, work.form["current_kind"])

        def draw() -> None:
            note.object = text.paragraph(f"{about} Drag to turn.")
            view.draw(found, levels, work.form["floor"] / 2)

        return draw

    return pn.Column(_row(controls, "current", "current_kind"), note, view, sizing_mode="stretch_width"), prepare


def _image(controls: Mapping[str, Any]) -> Part:
    plots = {name: MapPlot(f"image-{name}", 300, square=True) for name in "zyx"}

    def prepare(work: Work) -> Draw:
        image, floor = work.image(), work.form["floor"] / 2

        def draw() -> None:
            for name, plot in plots.items():
                plot.draw(image[f"along_{name}"], f"Seen along {name}", floor)

        return draw

    views = pn.Row(*plots.values(), sizing_mode="stretch_width")
    return pn.Column(_row(controls, "image_size", "delay"), views, sizing_mode="stretch_width"), prepare


def _cross_section(controls: Mapping[str, Any]) -> Part:
    plots = [CurvePlot(f"rcs{index}", 320) for index in (1, 2)]

    def prepare(work: Work) -> Draw:
        first = work.number("cut", ANGLE) or 0.0
        cuts = [work.cross_section(nfff.cut(work.pattern(), phi=phi)).isel(frequency=0) for phi in (first, first + 90)]
        levels = [one.rcs_dbsm.where(one.valid) for one in cuts]

        def draw() -> None:
            for plot, level, phi in zip(plots, levels, (first, first + 90)):
                shown = np.maximum(level, level.max() + work.form["floor"]).values
                line = Line("Cross section", level[level.dims[0]].values, shown, PALETTE[1])
                plot.draw([line], (f"φ = {phi:g}°", "θ (°)", "Radar cross section (dBsm)"))

        return draw

    views = pn.Row(*plots, sizing_mode="stretch_width")
    return pn.Column(_row(controls, "incident"), views, sizing_mode="stretch_width"), prepare


def _row(controls: Mapping[str, Any], *names: str) -> pn.Row:
    return pn.Row(
        *(controls[name] for name in names),
        max_width=240 * max(2, len(names)),
        margin=(8, 0, 0, 0),
        sizing_mode="stretch_width",
    )
