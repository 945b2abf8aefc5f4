"""What has to hold of a lesson at any setting. The tests check a sample; `python tests/support/lesson_walk.py [LESSON ...]` checks
every step of the main slider at the defaults and the ends of the other controls, in about five minutes.
"""

import re
import sys
from itertools import combinations, product

import numpy as np

from nfff_core.plot.chart import Dots, Line, Words
from nfff_core.plot.lessons import LESSONS
from nfff_core.plot.lessons.base import NARROWEST, Slider, label_size
from nfff_core.plot.lessons.parts import ANGLE
from nfff_core.studies import Experiment, compare

THETA, K = np.radians(ANGLE), 2 * np.pi
WIDEST, AXES = 412, 68
"""In pixels: a scene's frame on a large screen, and the height that a plot's axis takes from its row."""
BESIDE = 35
"""The most pixels between a label's plate and what it names."""
APPROACH_OF = {
    "Transformed": "corrected",
    "Sum of the modes kept": "corrected",
    "Corrected": "corrected",
    "Errors ignored": "ignored",
    "Probe ignored": "probe-ignored",
}
"""For each curve of a lesson, the method whose cut it is in Explore."""


def db(values):
    return 20 * np.log10(np.maximum(np.abs(values), 1e-20))


def elements(width):
    return (np.arange(2 * width) - (2 * width - 1) / 2) / 2


def pattern(width, steer=0, offset=0):
    """Of a square of Huygens sources in the cut, with 1 for each in step. Lengths are in wavelengths."""
    x = elements(width)
    row = np.exp(1j * K * np.outer(np.sin(THETA) - np.sin(np.radians(steer)), x)).sum(axis=1)
    return (1 + np.cos(THETA)) / 2 * row / x.size * np.exp(1j * K * offset * np.sin(THETA))


def settings_of(lesson):
    main, *others = lesson.controls
    ends = [
        sorted({control.start, control.default, control.end}) if isinstance(control, Slider) else control.values
        for control in others
    ]
    names = [control.name for control in (*others, main)]
    return [dict(zip(names, values)) for values in product(*ends, main.values)]


def faults_of(frame):
    """A few words for each thing that is wrong."""
    return [
        *misplaced_labels(frame),
        *lost_curves(frame),
        *absurd_numbers(frame),
        *false_beams(frame),
        *unlike_explore(frame),
    ]


def curves_of(frame):
    return {layer.label: layer for chart in frame.charts for layer in chart.layers if isinstance(layer, Line)}


def labels_of(chart):
    return [layer for layer in chart.layers if isinstance(layer, Words) and np.isfinite(layer.y).all()]


def misplaced_labels(frame):
    """A label has the colour of what it names. It has to stand by that, in its axes and clear of other labels."""
    for side, chart in product((NARROWEST, WIDEST), frame.charts):
        height = side if chart is frame.left else (side + AXES) / len(frame.right) - AXES
        (left, right), (bottom, top) = chart.x.limits, chart.y.limits
        scale = np.array([side / (right - left), height / (top - bottom)])
        plates = {}
        for label in labels_of(chart):
            (text,), centre = label.texts, np.r_[label.x, label.y] * scale
            plates[text] = centre, (half := np.array(label_size(text)) / 2)
            if not (left < label.x[0] < right and bottom < label.y[0] < top):
                yield f"'{text}' is outside its axes"
            named = [
                points_of(layer)
                for layer in chart.layers
                if isinstance(layer, Line | Dots) and layer.colour == label.colour
            ]
            gaps = np.linalg.norm(np.maximum(np.abs(np.vstack(named) * scale - centre) - half, 0), axis=1)
            if not np.nanmin(gaps) <= BESIDE:
                yield f"'{text}' is {np.nanmin(gaps):.0f} pixels from what it names"
        for (first, (centre, half)), (second, (other, its_half)) in combinations(plates.items(), 2):
            if (np.abs(centre - other) < half + its_half).all():
                yield f"'{first}' covers '{second}' in a frame of {side} pixels"


def points_of(layer):
    """With points along its straight pieces, if it is a line."""
    corners = np.c_[layer.x, layer.y]
    return np.linspace(corners[:-1], corners[1:], 100).reshape(-1, 2) if isinstance(layer, Line) else corners


def lost_curves(frame):
    """Only a level's nulls may sink through the floor. A scene is a window, which rays and scans run out of."""
    for chart in (chart for chart in frame.charts if not chart.square):
        (left, right), (bottom, top) = chart.x.limits, chart.y.limits
        for layer in (
            candidate
            for candidate in chart.layers
            if isinstance(candidate, Line | Dots) and np.isfinite(candidate.y).any()
        ):
            lowest = np.nanmax(layer.y) if chart.y.label == "Level (dB)" else np.nanmin(layer.y)
            is_mark = isinstance(layer, Line) and np.ptp(layer.x) == 0
            if not is_mark and (lowest < bottom or np.nanmax(layer.y) > top):
                yield f"{getattr(layer, 'label', '') or 'a layer'} leaves the axis {chart.y.label}"
            if np.nanmin(layer.x) < left or np.nanmax(layer.x) > right:
                yield f"{getattr(layer, 'label', '') or 'a layer'} leaves the axis {chart.x.label}"
    if (e := frame.experiment).antenna == "square-array":
        exact, drawn = db(pattern(e.width, e.steer)), curves_of(frame)["Exact far field"].y
        if np.abs(exact - exact.max() - drawn)[drawn > -40].max() > 1e-4:
            yield "the exact pattern is not the closed form"


def absurd_numbers(frame):
    sentence = frame.sentence.replace("−", "-").replace("\u00a0", " ")
    yield from re.findall(
        r"\bnan\b|\binf\b|-0(?:\.0)?(?![.\d])|(?<![\d.])0(?:\.0)? (?:λ|%|dB low)|loses 0\.0", sentence
    )
    yield from (match[0] for match in re.finditer(r"at (\S+°) in place of \1", sentence))
    for number, unit in re.findall(r"(-?[\d.]+) (dB|%)", sentence):
        if not -150 <= float(number) <= (30 if unit == "dB" else 400):
            yield f"{number} {unit}"
    if found := re.search(r"±(\d+)°.*ripple of up to (\S+) dB", sentence):
        drawn = curves_of(frame)["Its error"].y[np.abs(ANGLE) <= int(found[1])].max()
        if abs(drawn - int(found[2])) > 1.5:
            yield f"the ripple that is drawn reaches {drawn:.1f} dB, and not {found[2]}"
    if len(sentence) >= 240:
        yield "the sentence takes three lines"


def false_beams(frame):
    """The label, the sentence and the curve agree, and the false beam is where sin θ - λ/Δ puts it."""
    if frame.experiment.size != 30:
        return
    e, labels, level = frame.experiment, labels_of(frame.charts[-1]), curves_of(frame)["Transformed"].y
    sines, beam = np.sin(THETA), np.sin(np.radians(e.steer))
    in_the_beam = np.abs(sines - beam) < 1 / e.width
    if bool(labels) != ("false beam" in frame.sentence):
        yield "the label and the sentence disagree"
    if not labels and level[~in_the_beam].max() > -5:
        yield "a false beam has no label"
    for label in labels:
        is_at_the_alias = abs(np.sin(np.radians(label.x[0])) - (beam - 1 / e.step)) < 1 / e.width
        if not is_at_the_alias or level[np.abs(ANGLE - label.x[0]) < 4].max() < -7:
            yield "'False beam' is not on one"
    if "is gone" in frame.sentence and level[np.abs(sines - beam) < 0.5 / e.width].max() > -10:
        yield "the true beam is not gone"


def unlike_explore(frame):
    """Explore has the lesson's curves and its figure for the error, no absurd figure, and no warning of what is not there."""
    e = Experiment(**frame.experiment.changed())
    result, sentence = compare(e), frame.sentence.replace("−", "-").replace("\u00a0", " ")
    cut, angles = (0, ANGLE) if e.antenna == "square-array" else (1, 90 - ANGLE)
    for label, curve in curves_of(frame).items():
        if APPROACH_OF.get(label) in result.solutions:
            level = result.cuts.level.sel(approach=APPROACH_OF[label]).isel(cut=cut).sel(angle=angles, method="nearest")
            is_shared = np.isclose(level.angle, angles) & (curve.y > -40)
            if np.abs(level.values - curve.y)[is_shared].max(initial=0) > 0.02:
                yield f"{label} is not Explore's curve"
    errors = result.errors.sel(approach="corrected")
    largest = r"right to (\S+) dB\.$|of up to (\S+) dB(?! in this cut)|(\S+) dB over the"
    for pattern_of_words, figure in ((largest, errors.max_error_db), (r"(\S+) % in amplitude", errors.percent_error)):
        for match in re.finditer(pattern_of_words, sentence):
            if not abs(float(match[match.lastindex]) - figure) <= 0.51:
                yield f"'{match[0]}' is {float(figure):.1f} in Explore"
    if (percent := errors[["percent_error", "percent_error_cut1", "percent_error_cut2"]].to_array().max()) > 2000:
        yield f"Explore shows {float(percent):.0f} %"
    for finding in (candidate for candidate in result.solutions["corrected"].findings if candidate.is_warning):
        blames_the_step = "Use a finer step" in finding.text and (e.step or 0) < 0.5
        if blames_the_step or finding.code == "placeholders":
            yield f"Explore warns: {finding.text}"


if __name__ == "__main__":
    faulty = 0
    for name in sys.argv[1:] or LESSONS:
        for settings in (walk := settings_of(LESSONS[name])):
            if faults := faults_of(LESSONS[name].frame(**settings)):
                faulty += 1
                print(name, settings, *dict.fromkeys(faults), sep="; ", flush=True)
        print(f"{name}: {len(walk)} settings checked", flush=True)
    sys.exit(faulty > 0)
