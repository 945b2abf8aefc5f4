"""The lesson on the faults of a range, and on the mark that each leaves in the misfit."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from nfff_core.model.basics import amplitude_db
from nfff_core.plot.chart import Axis, Chart, Raster, Scale
from nfff_core.plot.lessons.base import Choice, Frame, Lesson, Slider, Trial
from nfff_core.plot.lessons.parts import ANGLE, ARRAY, RIGHT, WRONG, Cut, curve, in_db
from nfff_core.studies.comparison import cuts_and_errors, grid_of, simulate, solution_of

_STEP = 5
"""The scan's step in degrees."""
_MAP_FLOOR = -70
"""The floor of the misfit's map in dB."""
_CUT_FLOOR = -90
"""The floor of the cut in dB, which shows the error of a sound range too."""
_SOUND = ARRAY.replace(width=2, steer=30, distance=4, angle_step=_STEP, snr=70, modes=12)


@dataclass(frozen=True)
class _Fault:
    """A fault on offer. The experiment's `parameter` is `most` at the slider's end, and `words` has a place for its value."""

    label: str
    parameter: str
    most: float
    words: str

    def at(self, share: float) -> Any:
        """The parameter's value at that `share` of the slider."""
        if self.parameter == "leakage":
            return round(self.most + float(amplitude_db(share)), 1) if share else None
        return round(share * self.most, 9)


_KNOWN = {
    "outliers": _Fault(
        "Outliers", "outliers", 2, "{}\u00a0% of the readings are spoiled. Each stands alone as a bright speck."
    ),
    "drift": _Fault(
        "Drift",
        "drift",
        200,
        "The phase drifts by {}° during the scan. The end of each ring no longer matches its start, which leaves a seam.",
    ),
    "leakage": _Fault(
        "Leakage",
        "leakage",
        -20,
        "A leak at {} dB adds a constant to every reading. No field can be that at a pole, so both poles light up.",
    ),
    "backlash": _Fault(
        "Backlash",
        "backlash",
        0.2,
        "Rows that run to and fro are shifted by {} λ each way. They disagree with their neighbours across the beam.",
    ),
    "alignment": _Fault(
        "Misalignment",
        "axis_offset",
        0.3,
        "The positioner's axes miss each other by {} λ. A pole's samples no longer lie at one point, so the nearer pole lights up.",
    ),
}
_UNKNOWN = {"unknown-a": "leakage", "unknown-b": "backlash", "unknown-c": "outliers"}
_OTHER_ANTENNA = {"steer": -20, "offset": 0.25, "seed": 1}
"""An unknown fault comes with another antenna, so that the picture cannot simply be remembered."""


def draw(size: float, fault: str) -> Frame:
    """What the antenna's own modes cannot explain of a faulty scan, beside the pattern."""
    kind = _KNOWN[_UNKNOWN.get(fault, fault)]
    value = kind.at(size / 100)
    experiment = _SOUND.replace(**{kind.parameter: value}, **(_OTHER_ANTENNA if fault in _UNKNOWN else {}))
    scan = simulate(experiment)
    solution = solution_of(experiment, "corrected", estimated=False)
    cut = Cut.of(experiment)
    places, readings = scan.position.values, scan.value.values[0]
    fitted = np.einsum("nca,na->nc", scan.pol.values, solution.near_field(places).values[0])
    misfit = amplitude_db(np.linalg.norm(readings - fitted, axis=1) / np.abs(readings).max())
    theta, phi = (np.unique(angles) for angles in np.degrees(grid_of(experiment).nominal[:, :2].T))
    rows = misfit.reshape(theta.size, phi.size).astype(np.float32)
    if experiment.backlash:
        rows[1::2] = rows[1::2, ::-1]  # These were travelled backwards.
    # The beam is at phi = 0, which goes in the middle.
    pixels = Raster(phi - 180, theta, np.roll(rows, phi.size // 2, axis=1), Scale("Misfit (dB)", (_MAP_FLOOR, -20)))
    axes = Axis("φ (°)", (-180 - _STEP / 2, 180 - _STEP / 2)), Axis("θ (°)", (-_STEP / 2, 180 + _STEP / 2))
    cuts, errors = cuts_and_errors(experiment)
    level, error = (np.interp(ANGLE, cuts.angle, levels[0]) for levels in (cuts.level, cuts.error))
    if not size:
        words = "The range is sound, so the misfit is plain noise: an even speckle with no shape to it."
    elif fault in _UNKNOWN:
        words = "This range has one of the five faults. Compare its misfit with theirs, and name it."
    else:
        words = kind.words.format(f"{value:g}".replace("-", "−"))
    curves = (
        curve("Its error", error, WRONG, "dotted", _CUT_FLOOR),
        curve("Transformed", level, RIGHT, floor=_CUT_FLOOR),
    )
    return Frame(
        experiment,
        f"{words} The error reaches {in_db(error.max())} of the peak in this cut, and "
        f"{in_db(float(errors.max_error_db))} over the sphere.",
        Chart("Readings less the fitted field", *axes, [pixels]),
        [[cut.chart(curves, _CUT_FLOOR)]],
    )


LESSON = Lesson(
    "range",
    "Range faults",
    "What is wrong with this range?",
    [
        Slider(
            "size",
            "Size of the fault (%)",
            "From a sound range to a very bad one.",
            start=0,
            end=100,
            step=10,
            default=50,
        ),
        Choice(
            "fault",
            "Fault",
            "What is wrong with the range.",
            {name: fault.label for name, fault in _KNOWN.items()}
            | {name: f"Unknown {name[-1].upper()}" for name in _UNKNOWN},
        ),
    ],
    draw,
    [
        Trial(
            "At half size, drift and backlash leave a misfit of the same brightness. Do they spoil the pattern alike?",
            "No, drift is over 30 dB worse. Most of it looks like the field of another antenna, so the fit takes it in. A good "
            "fit does not prove a good measurement.",
        ),
        Trial(
            "Double the backlash from half to full size. What happens to the misfit?",
            "It keeps its shape and rises by 6 dB. The shape names a fault and the level sizes it, which is how nfff finds and "
            "removes one.",
        ),
        Trial(
            "Choose Unknown A, B and C in turn. What is wrong with each range?",
            "A has leakage: both poles are lit. B has backlash: the misfit follows the beam's flanks. C has outliers: single "
            "specks.",
        ),
    ],
    [
        "An antenna of this size radiates only 336 modes that matter, and the scan has 5,328 readings. The misfit is what "
        "those modes cannot explain: <b>r = readings − A Q</b>, with the least-squares Q.",
        "A small fault of size p adds <b>p · f</b> to the readings, where f is its own pattern. The part of f that the modes "
        "can mimic goes into the far field, and the rest into the misfit.",
    ],
)
