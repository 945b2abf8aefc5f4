"""Plan: the points to measure for an antenna, and what they will give."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import panel as pn
import panel_material_ui as pmui
import param
import xarray as xr

import nfff_core as nfff
from nfff_core.model.errors import InputError
from nfff_core.model.units import ANGLE, FREQUENCY, LENGTH, lengths, quantity
from nfff_core.planning.planner import applies, plan_lines, positions_of
from nfff_dashboards import text
from nfff_dashboards.controls import FIELD, Text, text_field
from nfff_dashboards.downloads import DataAndCode, download
from nfff_dashboards.jobs import Run
from nfff_dashboards.pages.view import View, activity_line, cancel_button
from nfff_dashboards.plots.curves import CurvePlot, Line
from nfff_dashboards.plots.points import PointsPlot
from nfff_dashboards.plots.style import PALETTE

_SHAPES = {
    "rounded_cylinder": ("Rounded cylinder", "Height without caps, radius", "283mm, 26mm"),
    "ellipsoid": ("Ellipsoid", "Height, radius", "300mm, 50mm"),
    "double_bowl": ("Double bowl", "Radius, upper depth, lower depth", "150mm, 15mm, 30mm"),
    "box": ("Box", "Corners x0, y0, z0, x1, y1, z1", "-0.06, -0.04, -0.02, 0.06, 0.04, 0"),
    "radius": ("Sphere or aperture", "Radius", "80mm"),
}
_GEOMETRIES = {
    "Sphere, non-redundant": "nonredundant",
    "Sphere": "spherical",
    "Cylinder": "cylindrical",
    "Plane": "planar",
    "Plane, polar grid": "plane-polar",
    "Plane, mapped from a sphere": "mapped-plane",
    "Cylinder, mapped from a sphere": "mapped-cylinder",
}
_UNITS = {"frequency": FREQUENCY, "distance": LENGTH, "angle": ANGLE, "size": LENGTH, "step": LENGTH}
_UNITS |= {"bandwidth": {}, "oversampling": {}, "second_distance": LENGTH}
_MOST_DRAWN = 6000


class Plan(View):
    """Keywords are this view's parameters; `result` is that of `nfff.plan`."""

    title = "Plan"

    # fmt: off
    shape: Any = param.Selector(objects={label: name for name, (label, _, _) in _SHAPES.items()}, label="Antenna's shape",
                                doc="What holds the antenna. The round ones lie along z, about the origin.")
    dimensions = Text("Its size (m, or with mm)", "", "The shape's lengths, between commas.", _SHAPES["rounded_cylinder"][2])
    frequency = Text("Frequency (Hz, or as 2.4GHz)", "", "The highest that will be measured.", "10.4GHz")
    geometry: Any = param.Selector(objects=_GEOMETRIES, label="Geometry", doc="The mapped ones are for equivalent sources.")
    phase: Any = param.Selector(objects={"Measured": "measured", "Magnitude only": "none"}, label="Phase",
                                doc="Without phase, two surfaces are planned. Leave the distances empty to be offered both.")
    second_distance = Text("Second distance (m, or with mm)", "offered", "That of the second surface.")
    distance = Text("Distance (m, or with mm)", "offered, without phase", "The plane's z, or the scan's radius.", "452mm")
    angle = Text("Valid angle (°)", "60", "From a plane's normal, or from a cylinder's horizon.")
    size = Text("Or the scan's size (m)", "from the angle", "The plane's width, or the cylinder's height.")
    step = Text("Step (m, or with mm)", "0.45 wavelength", "Along a plane or a cylinder's axis.")
    bandwidth = Text("Bandwidth χ′", "from the size", "How far the band is enlarged beyond the antenna's own.")
    oversampling = Text("Oversampling χ", "1.2", "How many more samples are taken than the band needs.")
    # fmt: on
    _NAMES = (
        "shape",
        "dimensions",
        "frequency",
        "geometry",
        "phase",
        "distance",
        "second_distance",
        "angle",
        "size",
        "step",
        "bandwidth",
        "oversampling",
    )

    def __init__(self, **settings: Any) -> None:
        super().__init__()
        self._configure({name: str(value) for name, value in settings.items()})
        self._controls = {
            name: text_field(one) if isinstance(one := self.param[name], Text) else pmui.Select.from_param(one, **FIELD)
            for name in self._NAMES
        }
        self._table, self._warnings = text.pane(), text.pane()
        self._points, self._path = PointsPlot("plan-points", 400, coloured=False), CurvePlot("plan-path", 400)
        self.foot = DataAndCode(download("Points (CSV)", "points.csv", lambda path: nfff.write_plan(self.result, path)))
        self.sidebar.objects = [
            *self._controls.values(),
            cancel_button(self.runner, sizing_mode="stretch_width"),
            activity_line(self.runner),
        ]
        self.body.objects = [
            self._table,
            self._warnings,
            pn.Row(self._points, self._path, sizing_mode="stretch_width"),
            self.foot,
        ]
        self._update(wait=True)
        self.param.watch(self._update, list(self._NAMES))

    def _configure(self, settings: dict[str, Any]) -> None:
        """A shape brings a size of its own."""
        usual = {"dimensions": _SHAPES[settings["shape"]][2]} if settings.get("shape") in _SHAPES else {}
        self.param.update(usual | settings)

    def _apply_link(self, query: dict[str, str]) -> Iterator[str]:
        settings: dict[str, Any] = {}
        yield from self._form_from(query, self._NAMES, settings)
        self._configure(settings)

    def _options(self) -> dict[str, Any]:
        texts = {name: getattr(self, name).strip() or None for name in _UNITS if self._applies(name)}
        numbers = {name: quantity(one, _UNITS[name], str(self.param[name].label)) for name, one in texts.items()}
        if numbers["frequency"] is None or (numbers["distance"] is None and self.phase == "measured"):
            raise InputError("A plan needs the frequency and the distance. Fill in both.")
        sizes: Any = lengths(self.dimensions, _SHAPES[self.shape][1])
        options = numbers | {"geometry": self.geometry, self.shape: sizes[0] if len(sizes) == 1 else sizes}
        options["magnitude_only"] = self.phase == "none" or None
        return {name: value for name, value in options.items() if value is not None}

    def _applies(self, name: str) -> bool:
        return self.phase == "none" if name == "second_distance" else applies(self.geometry, name)

    def _update(self, *events: param.parameterized.Event, wait: bool = False) -> None:
        if [event.name for event in events] == ["shape"] and self.dimensions != _SHAPES[self.shape][2]:
            self._configure({"shape": self.shape})
            return
        self._controls["dimensions"].label = f"{_SHAPES[self.shape][1]} (m)"
        for name, control in self._controls.items():
            control.visible = self._applies(name)
        self.link = {
            name: getattr(self, name) for name in self._NAMES if getattr(self, name) != self.param[name].default
        }
        try:
            options = self._options()
        except InputError as error:
            self.runner.cancel(str(error))
            return

        def work(run: Run) -> xr.Dataset:
            return nfff.plan(progress=run.progress, **options)

        self.runner.start(work, lambda found: self._show(found, options), wait=wait)

    def _show(self, found: xr.Dataset, options: dict[str, Any]) -> None:
        self.result = found
        self._table.object = text.table([], plan_lines(found))
        self._warnings.object = text.notices(found.warnings.splitlines(), "warning")
        self._points.draw(positions_of(found), np.zeros(found.points), "")
        names = {"x_m": ("x_m", "y_m"), "rho_m": ("phi_deg", "z_m"), "r_m": ("phi_deg", "theta_deg")}[
            str(next(iter(found)))
        ]
        x, y = (found[name].values[:_MOST_DRAWN] for name in names)
        title = "The probe's path" + (f": its first {_MOST_DRAWN:,} points" if found.points > _MOST_DRAWN else "")
        labels = (name.replace("_m", " (m)").replace("_deg", " (°)") for name in names)
        self._path.draw(
            [Line("Path", x, y, PALETTE[1], width=1, alpha=0.6, markers=x.size <= 1000)],
            (title, next(labels), next(labels)),
        )
        arguments = ", ".join(f"{name}={value!r}" for name, value in options.items())
        self.foot.draw(f"plan = nfff.plan({arguments})\n# nfff.write_plan(plan, 'points.csv') saves it")
