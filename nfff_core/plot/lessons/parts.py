"""What the lessons share: their antenna, the cut in the plane of the picture, and the spectrum of spherical modes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from nfff_core.analysis.inspection import mode_spectrum
from nfff_core.model.basics import Array, amplitude_db, power_db
from nfff_core.plot.chart import COLOURS, GREY, LIMIT, Axis, Band, Chart, Layer, Line, label_at
from nfff_core.plot.scenes import PROBE
from nfff_core.results.solution import Solution
from nfff_core.simulation import Antenna
from nfff_core.studies.comparison import antenna_of, cuts_and_errors, facing_of
from nfff_core.studies.experiment import Experiment
from nfff_core.studies.papers.common import cut_of

ARRAY = Experiment(antenna="square-array", chi_r=0, chi_angle=0, chi_lateral=0, error_bars="none")
"""A square of equal Huygens sources on a faultless range. Its pattern has a closed form, against which the text is tested."""
ANGLE = np.linspace(-90, 90, 361)
"""The cut's angles from broadside in degrees, upwards in the picture of the scan."""
RIGHT, WRONG = COLOURS[0], PROBE
"""The colours of a sound result, and of a result that falls for the lesson's trap."""
_LINE_WIDTH = 3
"""The width of a bold line in pixels."""
_TOP_DB = 6
"""The top of a cut, which leaves room for labels."""
_BELOW_DB = 5
"""How far below a cut's floor a curve stops."""
_ROUNDING_DB = -150
"""An error below this is that of the arithmetic, and its value says nothing."""


@dataclass(frozen=True)
class Cut:
    """An experiment's exact far field on `ANGLE`, as (2, angles) in volts, which is the yardstick for other fields."""

    experiment: Experiment
    exact: Array

    @classmethod
    def of(cls, experiment: Experiment) -> Self:
        return cls(experiment, _on_the_cut(experiment, antenna_of(experiment)))

    def field(self, solution: Solution) -> Array:
        return _on_the_cut(self.experiment, solution)

    def level(self, field: Array) -> Array:
        """The length of a `field` (components, angles) in dB of the exact pattern's peak."""
        return amplitude_db(np.linalg.norm(field, axis=0) / np.linalg.norm(self.exact, axis=0).max())

    def error(self, field: Array) -> Array:
        """The level of the complex difference from the exact pattern."""
        return self.level(field - self.exact)

    def chart(self, layers: Sequence[Layer], floor: float = -40, top: float = _TOP_DB) -> Chart:
        """The `layers` over the exact pattern."""
        exact = Line(
            "Exact far field", ANGLE, np.maximum(self.level(self.exact), floor - _BELOW_DB), GREY, width=11, alpha=0.4
        )
        return Chart("", Axis("Angle (°)", (-90, 90)), Axis("Level (dB)", (floor, top)), [exact, *layers])


def _on_the_cut(experiment: Experiment, source: Antenna | Solution) -> Array:
    return cut_of(source, ANGLE if facing_of(experiment) == "z" else 90 - ANGLE)


def curve(label: str, level: Array, colour: str, style: str = "solid", floor: float = -40) -> Line:
    """A bold line on a cut."""
    return Line(label, ANGLE, np.maximum(level, floor - _BELOW_DB), colour, style, _LINE_WIDTH)


def shade_beyond(label: str, degrees: float, floor: float = -40, top: float = _TOP_DB) -> Band:
    """A shade over the part of a cut that is more than so many `degrees` from broadside."""
    angle = np.array([-90, -degrees, -degrees, degrees, degrees, 90])
    return Band(label, angle, np.full(6, floor), np.array([top, top, floor, floor, top, top]), LIMIT, 0.22)


def power_by_degree(solution: Solution, minus: Solution | None = None) -> Array:
    """The watts in each degree from 1 of a spherical `solution`, or of its difference from another."""
    return mode_spectrum(solution, minus, radiated=True)[1:]


def spectrum_chart(shares: Array, kept: int, ka: float, floor: float, more: Sequence[Layer] = ()) -> Chart:
    """Each degree's share of the radiated power as a bar. The first `kept` are coloured, and a line marks `ka`."""
    degree = np.arange(1, shares.size + 1)
    level = np.maximum(power_db(shares), floor)
    # All bars are a single band, with four corners for each: foot, top, top and foot.
    edges = (degree[:, None] + 0.4 * np.array([-1, -1, 1, 1])).ravel()

    def bars(label: str, chosen: Array, colour: str, alpha: float) -> Band:
        tops = np.where(np.outer(chosen, [0, 1, 1, 0]), level[:, None], floor).ravel()
        return Band(label, edges, np.full(edges.size, floor), tops, colour, alpha)

    layers: list[Layer] = [
        bars("Modes kept", degree <= kept, RIGHT, 0.9),
        bars("Modes left out", degree > kept, GREY, 0.55),
    ]
    layers += [
        *more,
        Line("", np.full(2, ka), np.array([floor, 10]), LIMIT, "dashed", _LINE_WIDTH),
        label_at(ka, 2, "ka", LIMIT),
    ]
    return Chart("", Axis("Degree n of the modes", (0, shares.size + 1)), Axis("Power (dB)", (floor, 10)), layers)


def largest_error(experiment: Experiment) -> float:
    """The largest error in any valid direction, in dB of the peak. It is Explore's "Largest level" for the same set-up."""
    return float(cuts_and_errors(experiment)[1].max_error_db)


def in_db(level: float, decimals: int = 0) -> str:
    """A level in decibels, with a true minus sign."""
    return f"{level:z.{decimals}f} dB".replace("-", "−")


def an_error_of(level: float) -> str:
    """An error's level against the peak, with its percentage where that is at least one."""
    share = 100 * 10 ** (level / 20)
    if level < _ROUNDING_DB:
        return "no error but that of rounding"
    if round(level) >= 0:
        return "an error as large as the peak"
    return f"an error of up to {in_db(level)}" + (
        f", or {share:.0f}\u00a0% of the peak" if share >= 1 else " of the peak"
    )


def in_degrees(angle: float) -> str:
    return f"{round(float(angle)):d}°".replace("-", "−")
