"""Plan: the points to measure for an antenna, and what they will give."""

from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

import param
import xarray as xr

import nfff_core as nfff
from nfff_core import InputError
from nfff_core.jobs.frontend import flag, units
from nfff_core.jobs.frontend.messages import with_labels
from nfff_core.jobs.frontend.plans import PLAN_UNITS, applies_to_plan, path_charts, plan_summary
from nfff_core.plot.plans import error_charts
from nfff_dashboards import text
from nfff_dashboards.board import Board, Content, in_turn
from nfff_dashboards.controls import BuiltOnUse, Text, choice, folded, text_field
from nfff_dashboards.downloads import Download, Foot, download_button
from nfff_dashboards.pages.view import View
from nfff_dashboards.plots import Draw, Plots
from nfff_dashboards.runner import Run


class _Shape(NamedTuple):
    """A shape that holds the antenna: its label in the list, the label of the field for its lengths, and their default text."""

    label: str
    dimensions_label: str
    dimensions: str


_SHAPES = {
    "rounded_cylinder": _Shape("Rounded cylinder", "Height without caps, radius", "283mm, 26mm"),
    "ellipsoid": _Shape("Ellipsoid", "Height, radius", "300mm, 50mm"),
    "double_bowl": _Shape("Double bowl", "Radius, upper depth, lower depth", "150mm, 15mm, 30mm"),
    "box": _Shape("Box", "Corners x0, y0, z0, x1, y1, z1", "-0.06, -0.04, -0.02, 0.06, 0.04, 0"),
    "radius": _Shape("Sphere or aperture", "Radius", "80mm"),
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
_POSITIONER = ("speed", "turn_speed", "dwell")
"""These controls are folded away."""


@cache
def _opening(**options: Any) -> xr.Dataset:
    """The plan that the page opens on, which all visitors share."""
    return nfff.plan(**options)


class Plan(View):
    """The points to measure for an antenna. Keywords are this view's parameters; `result` is that of `nfff.plan`."""

    title = "Plan"

    # fmt: off
    shape: Any = param.Selector(objects={form.label: name for name, form in _SHAPES.items()}, label="Antenna's shape",
                                doc="What holds the antenna. The round ones lie along z, about the origin.")
    dimensions = Text("Its size (m, or with mm)", "", "The shape's lengths, between commas.",
                      _SHAPES["rounded_cylinder"].dimensions)
    frequency = Text("Frequency (Hz, or as 2.4GHz)", "", "The highest that will be measured.", "10.4GHz")
    geometry: Any = param.Selector(objects=_GEOMETRIES, label="Geometry", doc="The mapped ones are for equivalent sources.")
    phase: Any = param.Selector(objects={"Measured": "measured", "Magnitude only": "none"}, label="Phase",
                                doc="Without phase, two surfaces are planned. Leave the distances empty to be offered both.")
    second_distance = Text("Second distance (m, or with mm)", "offered", "That of the second surface.")
    distance = Text("Distance (m, or with mm)", "offered, without phase", "The plane's z, or the scan's radius.", "452mm")
    error = Text("Error to aim for (dB)", "none, or as -40", "The plan then has the fewest points that gave it in a simulation.")
    snr = Text("SNR (dB)", "60", "The strongest reading over the noise.")
    order: Any = param.Selector(objects={"Row by row": "rows", "Progressive": "progressive"}, label="Order",
                                doc="Progressive passes go from coarse to fine, so that the scan can stop when it is good enough.")
    speed = Text("Linear speed (m/s)", "0.1", "Of the axes that slide.")
    turn_speed = Text("Rotary speed (°/s)", "10", "Of the axes that turn.")
    dwell = Text("Dwell (s)", "0.5", "At each point, to stop, settle and read both polarisations.")
    angle = Text("Valid angle (°)", "60", "From a plane's normal, or from a cylinder's horizon.")
    size = Text("Scan size (m, or with mm)", "from the angle", "The plane's width or the cylinder's height, in place of the angle.")
    step = Text("Step (m, or with mm)", "0.45 wavelength", "Along a plane or a cylinder's axis.")
    bandwidth = Text("Bandwidth χ′", "from the size", "The factor on the antenna's own spatial bandwidth.")
    oversampling = Text("Oversampling χ", "1.2", "How many more samples are taken than the field's spatial bandwidth needs.")
    ties = Text("Tie lines", "none", "Lines across the rows that are measured again at the end, to find drift.")
    distances: Any = param.Selector(objects={"One": "one", "Two, a quarter wavelength apart": "two"}, label="Distances",
                                    doc="A second one averages out the reflections between probe and antenna.")
    predict: Any = param.Selector(objects={"If that takes seconds": "quick", "Always": "always"}, label="Predict the error",
                                  doc="The plan is simulated on a model antenna, which can take minutes.")
    # fmt: on
    _NAMES = (
        "shape",
        "dimensions",
        "frequency",
        "geometry",
        "phase",
        "distance",
        "second_distance",
        "error",
        "snr",
        "order",
        "angle",
        "size",
        "step",
        "bandwidth",
        "oversampling",
        "ties",
        "distances",
        "predict",
        *_POSITIONER,
    )

    def __init__(self, **settings: Any) -> None:
        super().__init__()
        self._is_configuring = False
        self._configure({name: str(value) for name, value in settings.items()})
        self._controls, self.board = BuiltOnUse(self._control), Board()
        self._positioner = folded({"Positioner": (self._controls[name] for name in _POSITIONER)})
        self.foot = Foot(self.runner)
        self.body.objects = [self.board, self.foot]
        self._update(wait=True)
        self.param.watch(self._update, list(self._NAMES))

    def _label(self, name: str) -> str:
        """A control's label without its unit."""
        return str(self.param[name].label).partition(" (")[0]

    def _worded(self, message: str) -> str:
        labels = {flag(name): self._label(name) for name in self._NAMES}
        shapes = {flag(name): shape.label for name, shape in _SHAPES.items()}
        return with_labels(message, labels | shapes | {flag(self.shape): _SHAPES[self.shape].dimensions_label})

    def _control(self, name: str) -> Any:
        parameter: Any = self.param[name]
        return text_field(parameter) if isinstance(parameter, Text) else choice(parameter)

    def _configure(self, settings: dict[str, Any]) -> None:
        """Apply several `settings` at once. A shape brings its usual size."""
        usual = {"dimensions": _SHAPES[settings["shape"]].dimensions} if settings.get("shape") in _SHAPES else {}
        self._is_configuring = True
        try:
            self.param.update(usual | settings)
        finally:
            self._is_configuring = False

    def _apply_link(self, query: dict[str, str]) -> Iterator[str]:
        settings: dict[str, Any] = {}
        yield from self._form_from(query, self._NAMES, settings)
        self._configure(settings)

    def _options(self) -> dict[str, Any]:
        """The keywords of `nfff.plan` that the controls give, or an `InputError`."""
        texts = {name: getattr(self, name).strip() or None for name in PLAN_UNITS if self._applies(name)}
        numbers = {
            name: units.quantity(typed, PLAN_UNITS[name], f"“{self._label(name)}”") for name, typed in texts.items()
        }
        if numbers["frequency"] is None or (numbers["distance"] is None and self.phase == "measured"):
            raise InputError("A plan needs the frequency and the distance. Fill in both.")
        sizes: Any = units.lengths(self.dimensions, f"“{_SHAPES[self.shape].dimensions_label}”")
        options = numbers | {"geometry": self.geometry, self.shape: sizes[0] if len(sizes) == 1 else sizes}
        if self.phase == "none":
            options["magnitude_only"] = True
        if self.distances == "two":
            options["quarter_wave"] = True
        if self.predict == "always" and self._applies("predict"):
            options["predict"] = True
        if self.order != "rows":
            options["order"] = self.order
        return {name: value for name, value in options.items() if value is not None}

    def _applies(self, name: str) -> bool:
        return applies_to_plan(
            name, self.geometry, has_phase=self.phase == "measured", has_error=bool(self.error.strip())
        )

    def _update(self, *events: param.parameterized.Event, wait: bool = False) -> None:
        """Lay out the controls that apply, and compute their plan."""
        defaults = {name: self.param[name].default for name in self._NAMES}
        defaults["dimensions"] = _SHAPES[self.shape].dimensions
        is_reshaped = [event.name for event in events] == ["shape"] and not self._is_configuring
        if is_reshaped and self.dimensions != defaults["dimensions"]:
            self._configure({"shape": self.shape})  # That changes the dimensions, which calls this method again.
            return
        self._controls["dimensions"].label = f"{_SHAPES[self.shape].dimensions_label} (m)"
        shown = (name for name in self._NAMES if self._applies(name) and name not in _POSITIONER)
        if (controls := [*(self._controls[name] for name in shown), self._positioner]) != self.sidebar.objects:
            self.sidebar.objects = controls
        self.link = {name: getattr(self, name) for name in self._NAMES if getattr(self, name) != defaults[name]}
        try:
            options = self._options()
        except InputError as error:
            self.runner.cancel(str(error))
            return

        is_opening = not self.link

        def work(run: Run) -> Draw:
            plan = _opening(**options) if is_opening else nfff.plan(progress=run.progress, **options)
            return in_turn(self.board.prepare(self._content(plan)), lambda: self._show_text(plan, options))

        self.runner.start(work, lambda draw: draw(), wait=wait)

    def _content(self, plan: xr.Dataset) -> Content:
        figures, command = plan_summary(plan)
        points = Download("Download the points (CSV)", "points.csv", lambda path: nfff.write_plan(self.result, path))
        # The last line is a shell command, whose flags are meant.
        lines = [*((label, self._worded(words)) for label, words in figures), command]
        return {
            "summary": text.table([], lines) + text.notices(map(self._worded, plan.warnings.splitlines()), "warning"),
            "download": lambda: download_button(points, self.runner, variant="contained"),
            "error": Plots(error_charts(plan), 260),
            "plan": Plots(path_charts(plan), 400),
        }

    def _show_text(self, plan: xr.Dataset, options: dict[str, Any]) -> None:
        self.result = plan
        arguments = ", ".join(f"{name}={value!r}" for name, value in options.items())
        self.foot.draw(
            f"plan = nfff.plan({arguments})\n"
            "for label, words in nfff.planning.plan_lines(plan):\n"
            '    print(f"{label}: {words}")\n'
            "# nfff.write_plan(plan, 'points.csv') saves it"
        )
