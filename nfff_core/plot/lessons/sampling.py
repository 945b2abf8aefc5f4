"""The lesson on the step of a planar scan, and on aliasing."""

import numpy as np

from nfff_core.plot.chart import Axis, Chart, Dots, Layer, Line, label_at
from nfff_core.plot.lessons.base import Frame, Lesson, Slider, Trial
from nfff_core.plot.lessons.parts import ANGLE, ARRAY, RIGHT, WRONG, Cut, curve, in_degrees, shade_beyond
from nfff_core.plot.scenes import ANTENNA, PROBE, Window, scene_chart
from nfff_core.studies.experiment import Experiment
from nfff_core.studies.running import antenna_of, grid_of, solution_of

_DISTANCE, _SIZE = 3.0, 30.0
_SHOWN = -2.0, 8.0
"""The stretch of the scan, in wavelengths, on which the wave and its samples are drawn. Every beam crosses it."""


def draw(step: float, steer: float) -> Frame:
    """One row's samples on the wave, over the pattern that the whole plane of them gives."""
    e = ARRAY.replace(geometry="planar", step=step, steer=steer, distance=_DISTANCE, size=_SIZE)
    cut, sine = Cut.of(e), np.sin(np.radians(steer))
    level = cut.level(cut.field(solution_of(e, "corrected", plain=True)))
    edge, is_folded = np.degrees(np.arcsin(min(1, 0.5 / step))), sine > 0.5 / step
    if step <= 0.5:
        sentence = (
            f"Samples {step:g} λ apart catch the beam at {in_degrees(steer)}, and every other wave that can leave the antenna. "
            "Half a wavelength is enough for that, and a finer step adds nothing."
        )
    elif is_folded:
        sentence = (
            f"The beam at {in_degrees(steer)} is past the limit of {in_degrees(edge)}. Its samples are also those of a wave "
            f"towards {in_degrees(np.degrees(np.arcsin(sine - 1 / step)))}, so a false beam stands near there and the true one is gone."
        )
    else:
        sentence = (
            f"Samples {step:g} λ apart tell directions apart only out to ±{in_degrees(edge)}. The beam at {in_degrees(steer)} "
            "is still inside, but what the antenna sends beyond that limit folds in on the other side."
        )
    pattern = cut.chart([shade_beyond("Beyond the step's limit", edge), curve("Transformed", level, RIGHT)])
    flag = label_at(ANGLE[level.argmax()] if is_folded else np.nan, -34, "False beam", WRONG)
    scene = scene_chart(e, Window(7, 4)).plus(label_at(_DISTANCE + 1.6, -5.5, "Samples", PROBE))
    return Frame(e, sentence, scene, [[_samples_on_the_wave(e)], [pattern.plus(flag)]])


def _samples_on_the_wave(e: Experiment) -> Chart:
    """The field along the middle of the scan at one instant, and the slowest wave that has the same samples."""
    x, sampled = np.linspace(*_SHOWN, 301), np.unique(grid_of(e).nominal[:, 0]) / e.wavelength

    def field(places: np.ndarray) -> np.ndarray:
        return antenna_of(e).near_field(np.c_[places, 0 * places, _DISTANCE + 0 * places] * e.wavelength)[:, 1]

    wave, samples = field(x), field(sampled)
    wave, samples = (one.real / np.abs(wave).max() for one in (wave, samples))
    implied = np.sinc((x[:, None] - sampled) / e.value("step")) @ samples
    layers: list[Layer] = [
        Line("Wave on the scan", x, wave, ANTENNA, width=3),
        Line("What the samples suggest", x, implied, WRONG, "dashed", 3),
        Dots(sampled, samples, PROBE, 11),
    ]
    return Chart("", Axis("x along the scan (λ)", _SHOWN), Axis("Field", (-1.2, 1.2)), layers)


LESSON = Lesson(
    "sampling",
    "Sampling",
    "How far apart may the samples be?",
    [
        Slider("step", "Step (λ)", "The distance between samples on the plane.", 0.3, 1.2, 0.025, 0.5),
        Slider("steer", "Beam angle (°)", "How far the beam is steered from broadside.", 0, 45, 5, 40, (0, 40)),
    ],
    draw,
    [
        Trial(
            "The beam points at 40°. At which step does it jump to the other side?",
            "At 0.78 λ, which is λ / (2 sin 40°). The tilted wave repeats every 1.56 λ along the scan, and it takes two "
            "samples to a period.",
        ),
        Trial(
            "Set the step to 1 λ. Where will the false beam stand?",
            "Near −20°, since sin 40° − 1 = sin(−21°). Nothing in the samples shows that it is false.",
        ),
        Trial(
            "Keep the step of 1 λ, and turn the beam to 0°. Is the scan useless?",
            "No. The beam is right to within 1 dB, since only weak side lobes fold in. Ranges do step coarsely for a narrow beam, "
            "and give up the angles beyond ±30°.",
        ),
    ],
    [
        "A plane wave towards θ varies along the scan as <b>exp(−j 2π x sin θ / λ)</b>. Samples Δ apart cannot tell sin θ from "
        "<b>sin θ ± λ/Δ</b>.",
        "So directions are certain only where <b>|sin θ| &lt; λ / 2Δ</b>, and a step of <b>Δ = λ/2</b> covers the half space. "
        "nfff gives no field beyond that limit.",
    ],
)
