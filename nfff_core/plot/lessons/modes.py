"""The lesson on spherical modes, and on why their number follows from the antenna's size."""

import numpy as np

from nfff_core.plot.chart import LIMIT, label_at
from nfff_core.plot.lessons.base import Frame, Lesson, Slider, Trial
from nfff_core.plot.lessons.parts import (
    ARRAY,
    RIGHT,
    Cut,
    an_error_of,
    curve,
    largest_error,
    power_by_degree,
    spectrum_chart,
)
from nfff_core.plot.scenes import Window, arc, scene_chart
from nfff_core.studies.comparison import ka_of, solution_of

_MOST_DEGREES = 39
"""The degrees that the scan's step of 4.5° resolves."""
_FLOOR = -60
"""The cut's floor in dB. The first mode alone of an antenna far off centre still shows above it."""


def draw(modes: float, width: float, offset: float) -> Frame:
    """The pattern of the first so many degrees, over the spectrum of all."""
    experiment = ARRAY.replace(modes=modes, width=width, offset=offset, distance=6, angle_step=4.5)
    cut = Cut.of(experiment)
    ka = ka_of(experiment)
    built = cut.field(solution_of(experiment, "corrected", estimated=False))
    power = power_by_degree(solution_of(experiment.replace(modes=_MOST_DEGREES), "corrected", estimated=False))
    shares = power / power.sum()
    radius = ka / (2 * np.pi)
    scene = scene_chart(experiment, Window(7)).plus(
        arc(radius, LIMIT, "dashed"), label_at(0, radius + 0.6, f"Minimum sphere, a = {radius:.1f} λ", LIMIT)
    )
    percent = 100 * shares[: int(modes)].sum()
    if percent > 99.9:
        share = "over 99.9"
    elif percent < 0.1:
        share = "under 0.1"
    else:
        share = f"{percent:.1f}"
    sentence = (
        f"The antenna fits in a sphere of ka = {ka:.1f}. The modes up to degree {modes:g} carry "
        f"{share} % of its power, and their pattern has {an_error_of(largest_error(experiment))}. "
        f"{'Modes below ka are still missing.' if modes < int(ka) else 'Past ka each further mode adds less.'}"
    )
    pattern = cut.chart([curve("Sum of the modes kept", cut.level(built), RIGHT, floor=_FLOOR)], _FLOOR)
    return Frame(experiment, sentence, scene, [[pattern], [spectrum_chart(shares, int(modes), ka, floor=-80)]])


LESSON = Lesson(
    "modes",
    "Modes",
    "How many modes make a pattern?",
    [
        Slider(
            "modes",
            "Modes kept, N",
            "The highest degree of the spherical waves that are added up.",
            start=1,
            end=28,
            step=1,
            default=6,
        ),
        Slider(
            "width",
            "Antenna's width (λ)",
            "The side of the square antenna.",
            start=1,
            end=4,
            step=0.5,
            default=3,
            few=(2, 3, 4),
        ),
        Slider(
            "offset",
            "Off centre (λ)",
            "How far the antenna is moved from the middle of the scan.",
            start=0,
            end=2,
            step=0.25,
            default=0,
            few=(0, 2),
        ),
    ],
    draw,
    [
        Trial(
            "The antenna is 3 λ wide, and ka = 11. How many modes bring the error below −40 dB?",
            "13. The beam and its side lobes take shape up to ka, and a few more modes finish the job. The usual rule, "
            "N = ka + 10, gives better than −100 dB.",
        ),
        Trial(
            "Widen the antenna from 2 λ to 4 λ. Where does the spectrum end?",
            "Its edge moves from ka = 6.7 to 15.6. A narrower beam has finer detail, and only a larger antenna can radiate the "
            "modes that hold it.",
        ),
        Trial(
            "Move the 3 λ antenna 2 λ off centre. Its pattern keeps its shape. Are 13 modes still enough?",
            "No, it now takes 24. The minimum sphere is centred on the scan, and ka has grown to 22. So mount an antenna near "
            "the middle.",
        ),
    ],
    [
        "Outside the antenna its field is a sum of spherical waves, <b>E = k √Z₀ Σ Q<sub>smn</sub> F<sub>smn</sub></b>, where "
        "the degree n runs from 1 to N, the order m from −n to n, and s is TE or TM (Hansen, 1988).",
        "A current at a radius r feeds degree n in proportion to the spherical Bessel function <b>j<sub>n</sub>(kr)</b>, which "
        "dies away once n passes kr. Here k = 2π/λ, and a is the radius of the smallest sphere that holds the antenna.",
    ],
)
