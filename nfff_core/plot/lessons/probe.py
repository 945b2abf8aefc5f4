"""The lesson on the probe's own pattern, and on correcting for it."""

import numpy as np

from nfff_core.formats.probes import open_probe
from nfff_core.geometry.surfaces import direction
from nfff_core.model.basics import amplitude_db
from nfff_core.plot.chart import LIMIT, Line, label_at
from nfff_core.plot.lessons.base import Choice, Frame, Lesson, Slider, Trial
from nfff_core.plot.lessons.parts import ANGLE, ARRAY, RIGHT, WRONG, Cut, curve, in_degrees
from nfff_core.plot.scenes import Window, scene_chart
from nfff_core.studies.comparison import probe_of, solution_of

_DISTANCE = 1.5
"""The distance of the scan in wavelengths."""
_LOBE = 1.25
"""The length in wavelengths to which the probe's pattern is drawn on the scan."""
_SLIGHT_DB = 1.0
"""A loss that hardly shows on the cut."""


def draw(steer: float, probe: str) -> Frame:
    """A steered beam through the probe, with and without the correction, under the probe's own pattern."""
    experiment = ARRAY.replace(
        geometry="planar", steer=steer, probe=probe, width=3, distance=_DISTANCE, size=14, step=0.5
    )
    cut = Cut.of(experiment)
    angle = np.radians(ANGLE)
    corrected, ignored = (
        cut.level(cut.field(solution_of(experiment, name, estimated=False))) for name in ("corrected", "probe-ignored")
    )
    # The antenna's field lies along y, so this cut is the probe's H-plane.
    weight = (
        (probe_of(experiment) or open_probe("dipole"))
        .at(experiment.frequency)
        .strength(direction(angle, np.full_like(angle, np.pi / 2)))
    )
    weight = weight / weight.max()
    place = _DISTANCE * np.tan(np.radians(steer))  # Where the beam crosses the scan.
    lobe = np.r_[0, _LOBE * weight * np.exp(1j * angle), 0]
    scene = scene_chart(experiment, Window(4.5, 2.5)).plus(
        Line("", _DISTANCE - lobe.real, place + lobe.imag, LIMIT, width=4),
        label_at(_DISTANCE + 1.8, place, "Probe's pattern", LIMIT),
    )
    loss = abs(amplitude_db(np.interp(steer, ANGLE, weight)))
    seen, true = (in_degrees(ANGLE[level.argmax()]) for level in (ignored, cut.level(cut.exact)))
    if probe == "dipole":
        sentence = "In this plane a short dipole is as sensitive in every direction, so there is nothing to correct."
    elif loss < _SLIGHT_DB:
        sentence = (
            f"The beam at {in_degrees(steer)} meets the probe near its best, but the side lobes come in on its "
            "flanks and read too low. The correction divides the probe's pattern out."
        )
    else:
        moved = f"the peak stands at {seen} in place of {true}" if seen != true else "the beam reads that much too low"
        sentence = (
            f"The beam meets the probe {in_degrees(steer)} off its axis, where it is {loss:.1f} dB less sensitive. "
            f"Uncorrected, {moved}. The correction divides the probe's pattern out."
        )
    curves = [
        curve("Probe's pattern", amplitude_db(weight), LIMIT, "dashed"),
        curve("Probe ignored", ignored, WRONG),
        curve("Corrected", corrected, RIGHT),
    ]
    return Frame(experiment, sentence, scene, [[cut.chart(curves)]])


LESSON = Lesson(
    "probe",
    "Probe",
    "Does the probe change what it measures?",
    [
        Slider(
            "steer",
            "Beam angle (°)",
            "How far the beam is steered from broadside.",
            start=0,
            end=50,
            step=2,
            default=30,
        ),
        Choice(
            "probe",
            "Probe",
            "The antenna that takes the samples.",
            {"small-horn": "Small horn", "huygens": "Huygens source", "dipole": "Short dipole"},
        ),
    ],
    draw,
    [
        Trial(
            "The beam points at 0°, straight into the small horn. Is any correction needed?",
            "Not for the peak. But the side lobe at 55° reads 13 dB too low, which flatters the antenna.",
        ),
        Trial(
            "Steer to 40° and ignore the horn. Does the beam only lose level?",
            "It also moves, by 5° towards broadside, since the probe favours its inner flank. At 40° it reads 6.6 dB too low.",
        ),
        Trial(
            "Which probe needs no correction at all?",
            "The short dipole, which reads the field at one point. Real probes are larger, since they need gain and must not "
            "see the room behind them.",
        ),
    ],
    [
        "On a plane the probe always faces the same way, so it weights each plane wave by its own pattern: "
        "<b>measured(θ) = antenna(θ) · probe(θ)</b>. The correction solves this for the antenna, in both polarisations.",
        "In this cut the small horn has <b>probe(θ) = ½(1 + cos θ) cos(½π sin θ)</b>. Towards its null at 90° nothing is "
        "received, and no correction brings that back.",
    ],
)
