"""The lesson on noise, and on the mode count that is neither too low nor too high."""

import numpy as np

from nfff_core.model.basics import power_db
from nfff_core.plot.chart import Axis, Chart, Dots, Layer, Line, label_at, marker_at
from nfff_core.plot.lessons.base import Frame, Lesson, Slider, Trial
from nfff_core.plot.lessons.parts import (
    ARRAY,
    RIGHT,
    WRONG,
    Cut,
    curve,
    in_db,
    power_by_degree,
    spectrum_chart,
)
from nfff_core.plot.scenes import ANTENNA
from nfff_core.studies.comparison import cuts_and_errors, ka_of, solution_of

_MOST_DEGREES = 39
"""The degrees that the scan's step of 4.5° resolves."""
_FLOOR = -60
_TOP_DB = 15
"""The top of the error's axis. At the lowest ratio, all the modes together hold ten times more noise than signal."""


def draw(modes: float, snr: float) -> Frame:
    """The pattern of a noisy scan, its spectrum, and the error that each mode count leaves."""
    experiment = ARRAY.replace(modes=modes, snr=snr, width=3, distance=6, angle_step=4.5)
    noisy, true = (
        solution_of(experiment.replace(modes=_MOST_DEGREES, snr=ratio), "corrected", estimated=False)
        for ratio in (snr, None)
    )
    total = power_by_degree(true).sum()
    degree = np.arange(1, _MOST_DEGREES + 1)
    count = int(modes)
    signal, noise = power_by_degree(true) / total, power_by_degree(noisy, minus=true) / total
    # The modes are orthogonal, so the noise in those that are kept and the signal in the rest add in power.
    signal_left_out = np.r_[np.cumsum(signal[::-1])[-2::-1], 0]  # For each degree, the sum over those above it.
    errors = power_db(np.cumsum(noise) + signal_left_out)
    best = int(errors.argmin()) + 1
    cut = Cut.of(experiment)
    if count == best:
        verdict = "This is the best count: it ends where the antenna's spectrum sinks into the noise."
    elif count < best:
        verdict = f"That is too few: modes that stand above the noise are left out. The best count is {best}."
    else:
        verdict = f"That is too many: the modes past {best} hold more noise than signal."
    noise_floor = Line("Noise alone", degree, power_db(noise), WRONG, "dashed", 3)
    layers: list[Layer] = [
        Line("", degree, errors, RIGHT, width=3),
        Dots(np.array([best]), errors[[best - 1]], ANTENNA, 17),
        label_at(best, errors.min() - 11, "Best", ANTENNA),
        marker_at(count, errors[count - 1]),
    ]
    against_count = Chart("", Axis("Modes kept, N", (0, _MOST_DEGREES + 1)), Axis("Error (dB)", (-65, _TOP_DB)), layers)
    level = cut.level(cut.field(solution_of(experiment, "corrected", estimated=False)))
    percent = float(cuts_and_errors(experiment)[1].percent_error)
    return Frame(
        experiment,
        f"With {count} mode{'s' if count > 1 else ''} the error's power over the whole sphere is {in_db(errors[count - 1], 1)} of "
        f"the pattern's, or {percent:.3g}\u00a0% in amplitude. {verdict}",
        cut.chart([curve("Transformed", level, RIGHT, floor=_FLOOR)], _FLOOR),
        [
            [spectrum_chart(power_by_degree(noisy) / total, count, ka_of(experiment), floor=-70, more=[noise_floor])],
            [against_count],
        ],
    )


LESSON = Lesson(
    "noise",
    "Noise",
    "Are more modes always better?",
    [
        Slider(
            "modes",
            "Modes kept, N",
            "The highest degree of the spherical waves that are added up.",
            start=1,
            end=_MOST_DEGREES,
            step=1,
            default=_MOST_DEGREES,
        ),
        Slider(
            "snr",
            "Signal to noise (dB)",
            "The strongest reading over the noise of each reading.",
            start=10,
            end=60,
            step=5,
            default=30,
            few=(30, 60),
        ),
    ],
    draw,
    [
        Trial(
            "The signal to noise ratio is 30 dB, and ka = 11. Which mode count gives the least error?",
            "13, where the spectrum meets the floor. Keeping all 39 makes the error 9.4 dB worse, since each further mode "
            "brings noise alone.",
        ),
        Trial(
            "Raise the ratio to 60 dB. Does the best count move far?",
            "Only to 17. The floor drops by 30 dB, but past ka the antenna's spectrum falls so steeply that few more modes "
            "come out of it.",
        ),
        Trial(
            "Which costs more at 30 dB: five modes too few, or five too many?",
            "Too few: 10.8 dB against 2.7 dB. If in doubt, keep a few more.",
        ),
    ],
    [
        "The modes are orthogonal, so the error's power is <b>Σ<sub>n ≤ N</sub> noise<sub>n</sub> + Σ<sub>n &gt; N</sub> "
        "signal<sub>n</sub></b>. It is least where the two spectra cross.",
        "Noise spreads evenly over the <b>2N(N + 2)</b> modes, so doubling N lets in about four times its power. Left to "
        "itself, nfff finds the floor from the scan, and cuts the spectrum there.",
    ],
)
