"""The lesson on the step of a planar scan, and on aliasing."""

import numpy as np

from nfff_core.model.basics import Array
from nfff_core.plot.chart import Axis, Chart, Dots, Layer, Line, label_at
from nfff_core.plot.lessons.base import Frame, Lesson, Slider, Trial
from nfff_core.plot.lessons.parts import ANGLE, ARRAY, RIGHT, WRONG, Cut, curve, in_db, in_degrees, shade_beyond
from nfff_core.plot.scenes import ANTENNA, PROBE, Window, scene_chart
from nfff_core.studies.comparison import antenna_of, grid_of, solution_of
from nfff_core.studies.experiment import Experiment

_DISTANCE, _SIZE = 3.0, 30.0
_NYQUIST_STEP = 0.5
"""In wavelengths: the longest step at which no propagating wave is aliased."""
_SHOWN = -2.0, 8.0
"""The stretch of the scan, in wavelengths, on which the wave and its samples are drawn. Every beam crosses it."""
_BEAM_DB = -7.0
"""What stands above this counts as a beam. Two side lobes that are folded onto each other reach no higher."""
_TOP_DB = 17
"""The top of the cut, with room for a label over the highest false beam."""


def draw(step: float, steer: float) -> Frame:
    """One row's samples on the wave, over the pattern that the whole plane of them gives."""
    experiment = ARRAY.replace(geometry="planar", step=step, steer=steer, distance=_DISTANCE, size=_SIZE)
    cut = Cut.of(experiment)
    level = cut.level(cut.field(solution_of(experiment, "corrected", estimated=False)))
    sines = np.sin(np.radians(ANGLE))
    beam_sine = np.sin(np.radians(steer))
    alias_sine = beam_sine - 1 / step
    limit_sine = 0.5 / step
    edge = np.degrees(np.arcsin(min(1, limit_sine)))

    def main_lobe(sine: float) -> Array:
        """True between the first nulls of a beam towards that `sine`, as far as the step's limit."""
        return (np.abs(sines - sine) < 1 / experiment.width) & (np.abs(sines) <= limit_sine)

    in_true_beam, in_alias = main_lobe(beam_sine), main_lobe(alias_sine)
    has_false_beam = level[in_alias].max(initial=-np.inf) > _BEAM_DB
    false_beam = np.where(in_alias & has_false_beam, level, np.nan)
    towards = np.degrees(np.arcsin(max(alias_sine, -min(1, limit_sine))))
    if step <= _NYQUIST_STEP:
        sentence = (
            f"Samples {step:g} λ apart catch the beam at {in_degrees(steer)}, and every other wave that can leave the antenna. "
            "Half a wavelength is enough for that, and a finer step adds little."
        )
    elif not has_false_beam:
        sentence = (
            f"Samples {step:g} λ apart tell directions apart only out to ±{in_degrees(edge)}. The beam at {in_degrees(steer)} "
            "is still inside, but what the antenna sends beyond that limit folds in on the other side."
        )
    elif round(edge) >= steer:
        sentence = (
            f"The beam at {in_degrees(steer)} is {'inside' if round(edge) > steer else 'on'} the limit of {in_degrees(edge)}, "
            f"and its outer flank is past it. That folds in on the other side, as a false beam of {in_db(np.nanmax(false_beam))}."
        )
    else:
        flank_remains = level[in_true_beam].max(initial=-np.inf) > _BEAM_DB
        sentence = (
            f"The beam at {in_degrees(steer)} is past the limit of {in_degrees(edge)}. Its samples are also those of a wave "
            f"towards {in_degrees(towards)}, so a false beam stands near there. "
            + ("Of the true one, only the inner flank is left." if flank_remains else "The true one is gone.")
        )
    peak = np.nan_to_num(false_beam, nan=-np.inf).argmax()
    layers: list[Layer] = [
        shade_beyond("Beyond the step's limit", edge, top=_TOP_DB),
        curve("Transformed", level, RIGHT),
        curve("", false_beam, WRONG),
        label_at(ANGLE[peak], false_beam[peak] + 6, "False beam", WRONG),
    ]
    scene = scene_chart(experiment, Window(7, 4)).plus(label_at(_DISTANCE + 2, -5.5, "Samples", PROBE))
    return Frame(experiment, sentence, scene, [[_samples_on_the_wave(experiment)], [cut.chart(layers, top=_TOP_DB)]])


def _samples_on_the_wave(experiment: Experiment) -> Chart:
    """The field along the middle of the scan at one instant, and the slowest wave that has the same samples."""
    x = np.linspace(*_SHOWN, 301)
    sampled = np.unique(grid_of(experiment).nominal[:, 0]) / experiment.wavelength

    def field(places: np.ndarray) -> np.ndarray:
        """The y component of the field at those x on the scan, in wavelengths."""
        points = np.c_[places, 0 * places, np.full(places.size, _DISTANCE)] * experiment.wavelength
        return antenna_of(experiment).near_field(points)[:, 1]

    wave, samples = field(x), field(sampled)
    wave, samples = (phasors.real / np.abs(wave).max() for phasors in (wave, samples))
    implied = np.sinc((x[:, None] - sampled) / experiment.value("step")) @ samples
    shown = sampled == sampled.clip(*_SHOWN)
    layers: list[Layer] = [
        Line("Wave on the scan", x, wave, ANTENNA, width=3),
        Line("What the samples suggest", x, implied, WRONG, "dashed", 3),
        Dots(sampled[shown], samples[shown], PROBE, 11),
    ]
    return Chart("", Axis("x along the scan (λ)", _SHOWN), Axis("Field", (-1.2, 1.2)), layers)


LESSON = Lesson(
    "sampling",
    "Sampling",
    "How far apart may the samples be?",
    [
        Slider(
            "step",
            "Step (λ)",
            "The distance between samples on the plane.",
            start=0.3,
            end=1.2,
            step=0.025,
            default=0.5,
        ),
        Slider(
            "steer",
            "Beam angle (°)",
            "How far the beam is steered from broadside.",
            start=0,
            end=45,
            step=5,
            default=40,
            few=(0, 40),
        ),
    ],
    draw,
    [
        Trial(
            "The beam points at 40°. At which step does a false beam appear on the other side?",
            "At 0.65 λ, once the beam's outer flank is past the limit; at 0.725 λ it is as high as the true one. The peak itself "
            "passes only at λ / (2 sin 40°) = 0.78 λ, so leave room for the beam's width.",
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
