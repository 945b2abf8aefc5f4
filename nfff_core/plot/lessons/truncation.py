"""The lesson on a plane's finite size, and on the valid angle."""

import numpy as np

from nfff_core.plot.chart import LIMIT, Layer, Line, label_at
from nfff_core.plot.lessons.base import Frame, Lesson, Slider, Trial
from nfff_core.plot.lessons.parts import (
    ANGLE,
    ARRAY,
    RIGHT,
    WRONG,
    Cut,
    curve,
    in_db,
    in_degrees,
    largest_error,
    shade_beyond,
)
from nfff_core.plot.scenes import PROBE, Window, scene_chart
from nfff_core.studies.comparison import solution_of

_WINDOW = Window(half=13, ahead=7)
_FLOOR = -60


def draw(size: float, distance: float) -> Frame:
    """The rays that bound the valid angle, beside the pattern and its error."""
    experiment = ARRAY.replace(geometry="planar", size=size, distance=distance, step=0.5)
    cut = Cut.of(experiment)
    valid_angle = np.arctan((size - experiment.width) / (2 * distance))
    degrees = np.degrees(valid_angle)
    field = cut.field(solution_of(experiment, "corrected", estimated=False))
    error = cut.error(field)
    length = 4 * _WINDOW.half  # The rays run on out of the window.
    ahead = np.array([0, length * np.cos(valid_angle)])
    up = experiment.width / 2 + np.array([0, length * np.sin(valid_angle)])
    rays = Line("", np.r_[ahead, np.nan, ahead], np.r_[up, np.nan, -up], LIMIT, width=3)
    scene = scene_chart(experiment, _WINDOW).plus(
        rays,
        label_at(distance + 6, min(size / 2, _WINDOW.half - 1.2) + 0.3, f"Valid to {in_degrees(degrees)}", LIMIT),
        label_at(distance + 3, -min(size / 2, _WINDOW.half - 1), "Scan", PROBE),
    )
    layers: list[Layer] = [
        shade_beyond("Beyond the valid angle", degrees, _FLOOR),
        curve("Its error", error, WRONG, "dotted", _FLOOR),
        curve("Transformed", cut.level(field), RIGHT, floor=_FLOOR),
    ]
    # A transformation takes its valid region from the aperture that it finds, and that region is not this cut alone.
    ripple, largest = in_db(error[np.abs(ANGLE) <= degrees].max()), in_db(largest_error(experiment))
    sentence = (
        f"A scan {size:g} λ wide at {distance:g} λ catches the rays from the whole antenna out to ±{in_degrees(degrees)}. Trust "
        f"nothing beyond. Inside, the scan's abrupt edge leaves a ripple of up to {ripple}"
        + (
            " of the peak."
            if ripple == largest
            else f" in this cut, and {largest} over the region that nfff finds valid."
        )
    )
    return Frame(experiment, sentence, scene, [[cut.chart(layers, _FLOOR)]])


LESSON = Lesson(
    "truncation",
    "Truncation",
    "How large must the scan be?",
    [
        Slider(
            "size",
            "Scan's width L (λ)",
            "The side of the square that the probe covers.",
            start=5,
            end=25,
            step=1,
            default=10,
        ),
        Slider(
            "distance",
            "Distance d (λ)",
            "From the antenna to the scan.",
            start=1,
            end=8,
            step=0.5,
            default=3,
            few=(1, 3, 6),
        ),
    ],
    draw,
    [
        Trial(
            "The antenna is 4 λ wide, and the scan is 3 λ away. How wide must it be for a pattern out to 45°, and to 70°?",
            "10 λ for 45°, but 21 λ for 70°. No plane ever reaches 90°; that takes a cylinder or a sphere.",
        ),
        Trial(
            "Your scanner covers only 10 λ. Should the probe go nearer or further?",
            "Nearer. From 6 λ the valid angle is 27°, and from 1 λ it is 72°. On a real range, reflections between the probe "
            "and the antenna set how near.",
        ),
        Trial(
            "Is the pattern exact inside the valid angle?",
            "No. At 3 λ the ripple is −28 dB for a scan of 10 λ, and still −38 dB for one of 25 λ. The field that is cut off "
            "at the edge is missing in every direction.",
        ),
    ],
    [
        "The ray from the antenna's edge past the scan's edge has the angle <b>θ = arctan((L − D) / 2d)</b>, for an antenna D "
        "wide (Yaghjian, 1986). Steeper rays from that edge miss the scan.",
        "The transformation takes the field outside the scan for zero. Cutting it off convolves the spectrum with "
        "<b>sinc(L sin θ / λ)</b>, which is the ripple.",
    ],
)
