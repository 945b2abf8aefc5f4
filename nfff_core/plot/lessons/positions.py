"""The lesson on position errors and their correction, on the array of Farouq, Serhir and Picard (2015)."""

from nfff_core.plot.chart import label_at
from nfff_core.plot.lessons.base import Frame, Lesson, Slider, Trial
from nfff_core.plot.lessons.parts import ANGLE, RIGHT, WRONG, Cut, curve, in_db, largest_error
from nfff_core.plot.maps import level_maps, with_ka
from nfff_core.plot.scenes import PROBE, Window, scene_chart
from nfff_core.studies.comparison import ka_of, solution_of
from nfff_core.studies.experiment import Experiment
from nfff_core.studies.published import coefficient_maps

_TITLES = {"ignored": "Errors ignored", "corrected": "Corrected"}


def draw(chi_r: float, chi_angle: float) -> Frame:
    """The displaced samples, and the coefficients and the pattern with and without their true positions."""
    experiment = Experiment(chi_r=chi_r, chi_angle=chi_angle, modes=23)
    cut = Cut.of(experiment)
    solutions = {name: solution_of(experiment, name, estimated=False) for name in ("corrected", "ignored")}
    corrected, ignored = map(cut.field, solutions.values())
    levels = next(iter(coefficient_maps(solutions).values()))
    maps = [
        with_ka(chart, ka_of(experiment))
        for chart in level_maps({_TITLES[name]: levels[name] for name in _TITLES}, floor=-60)
    ]
    curves = (
        curve(_TITLES["ignored"], cut.level(ignored), WRONG),
        curve(_TITLES["corrected"], cut.level(corrected), RIGHT),
    )
    if chi_r or chi_angle:
        strays = [f"up to {chi_r:g} λ too far out, or {360 * chi_r:.0f}° late"] if chi_r else []
        strays += [f"up to {chi_angle:g}° aside"] if chi_angle else []
        sentence = (
            f"The samples are {', and '.join(strays)}. If that is ignored, the beam loses "
            f"{abs(cut.level(ignored)[ANGLE == 0].item()):.1f} dB and error fills the modes past ka. Fitted at the true "
            f"positions, the pattern is right to {in_db(largest_error(experiment))}."
        )
    else:
        sentence = (
            "The probe is on its grid, so both results agree. The modes' coefficients die away past the degree ka."
        )
    scene = scene_chart(experiment, Window(6.5)).plus(label_at(-3.4, 5.9, "True positions", PROBE))
    return Frame(experiment, sentence, scene, [maps, [cut.chart(curves)]])


LESSON = Lesson(
    "positions",
    "Positions",
    "What if the probe is not where it should be?",
    [
        Slider(
            "chi_r",
            "Distance error (λ)",
            "Each sample is too far out, by anything up to this.",
            start=0,
            end=1,
            step=0.05,
            default=0.25,
        ),
        Slider(
            "chi_angle",
            "Angle error (°)",
            "Each sample is off in θ and φ, by anything up to this.",
            start=0,
            end=3,
            step=0.5,
            default=0,
            few=(0, 3),
        ),
    ],
    draw,
    [
        Trial(
            "The distances are off by up to half a wavelength, and this is ignored. How much does the beam lose?",
            "4 to 5 dB. The phases spread over 180°, so the samples no longer add up in step. At a whole wavelength they "
            "cancel, and the beam is lost among the false side lobes.",
        ),
        Trial(
            "At 0.25 λ the beam loses only 1 dB. Where does that power go?",
            "Into modes of every degree, even those past ka that this antenna cannot radiate. There the map rises by more "
            "than 30 dB, and in the cut the nulls fill in.",
        ),
        Trial(
            "How large may the errors be, if the true positions are known?",
            "Even at 1 λ and 3° the corrected pattern is right to better than −90 dB. A displaced sample is still a good "
            "sample, of another place.",
        ),
    ],
    [
        "A sample that is δ too far out is late by the phase kδ. For δ spread evenly from 0 to χ, the beam shrinks by "
        "<b>sin(πχ/λ) / (πχ/λ)</b>, and the lost power spreads over all modes.",
        "The correction writes each reading as <b>Σ Q<sub>smn</sub> F<sub>smn</sub>(r, θ, φ)</b> at its true place, and solves "
        "for the Q by least squares (Farouq, Serhir and Picard, 2015). The maps show |Q| for their array of 4 × 10 dipoles.",
    ],
)
