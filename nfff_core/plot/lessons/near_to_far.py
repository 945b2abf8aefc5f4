"""The lesson on the far-field distance, and on why a transformation does not need it."""

import numpy as np

from nfff_core.plot.chart import LIMIT, label_at, marker_at
from nfff_core.plot.lessons.base import Frame, Lesson, Slider, Trial
from nfff_core.plot.lessons.parts import ANGLE, ARRAY, RIGHT, WRONG, Cut, curve, in_db, in_degrees, largest_error
from nfff_core.plot.scenes import PROBE, Window, arc, scene_chart
from nfff_core.studies.comparison import antenna_of, solution_of

_WINDOW = Window(25, 16)
_LABELS_AT = np.radians(28)
"""How far round their arcs the two labels stand, on opposite sides."""


def draw(distance: float, width: float) -> Frame:
    """The field that a probe reads on an arc, beside the far field that the whole sphere of that radius gives."""
    experiment = ARRAY.replace(distance=distance, width=width, angle_step=6)
    cut = Cut.of(experiment)
    far = 2 * width**2  # The far-field distance 2D²/λ, in wavelengths.
    radius = experiment.metres("distance")
    outward = np.c_[np.sin(np.radians(ANGLE)), 0 * ANGLE, np.cos(np.radians(ANGLE))]
    measured = cut.level(radius * antenna_of(experiment).near_field(radius * outward).T)
    transformed = cut.field(solution_of(experiment, "corrected", estimated=False))
    edge_lag_degrees = 360 * (np.hypot(distance, width / 2) - distance)
    ahead, up = np.cos(_LABELS_AT), np.sin(_LABELS_AT)
    scene = scene_chart(experiment, _WINDOW, samples=False).plus(
        arc(far, LIMIT, "dashed", degrees=90),
        arc(distance, PROBE, degrees=90),
        marker_at(distance, 0),
        label_at(far * ahead + 3, -far * up, "2D²/λ", LIMIT),
        label_at(distance * ahead + 2, distance * up + 2.5, "Probe", PROBE),
    )
    loss = -measured[ANGLE == 0].item()
    reading = f"{loss:.1f} dB low" if round(loss, 1) > 0 else "right to 0.05 dB"
    curves = curve("Measured at this distance", measured, WRONG), curve("Transformed", cut.level(transformed), RIGHT)
    if distance < far:
        position = "inside"
    elif distance == far:
        position = "at"
    else:
        position = "beyond"
    sentence = (
        f"At {distance:g} λ the probe is {position} 2D²/λ = {far:g} λ. The wave from the antenna's edge reaches it "
        f"{in_degrees(edge_lag_degrees)} after that from the middle, and the beam reads {reading}. "
        f"The transformed pattern is right to {in_db(largest_error(experiment))}."
    )
    return Frame(experiment, sentence, scene, [[cut.chart(curves)]])


LESSON = Lesson(
    "near-to-far",
    "Near to far",
    "How far away is the far field?",
    [
        Slider(
            "distance",
            "Probe's distance (λ)",
            "The radius of the arc on which the probe reads.",
            start=3,
            end=40,
            step=1,
            default=5,
        ),
        Slider(
            "width",
            "Antenna's width D (λ)",
            "The side of the square antenna.",
            start=2,
            end=4,
            step=0.5,
            default=4,
            few=(2, 4),
        ),
    ],
    draw,
    [
        Trial(
            "The antenna is 4 λ wide. Is the measured cut exact once the probe reaches 2D²/λ, at 32 λ?",
            "Not quite. The beam is within 0.1 dB, but the first null is still filled to −22 dB. The edge's wave is 22° late "
            "even there.",
        ),
        Trial(
            "Halve the width to 2 λ. How close may the probe now come, for the same 22°?",
            "To 8 λ, a quarter of the distance. It goes as the square of the width, which is why a large antenna has no room "
            "for a far-field range.",
        ),
        Trial(
            "Does the transformed cut get worse as the probe comes close?",
            "No. It is right to better than −85 dB at 3 λ as at 40 λ. Amplitude and phase on a closed surface fix the field "
            "everywhere outside it.",
        ),
    ],
    [
        "On the axis at a distance R, the path from the edge is longer than that from the middle by "
        "<b>√(R² + D²/4) − R ≈ D² / 8R</b>. At <b>R = 2D²/λ</b> that is λ/16, or 22.5°.",
        "The measured cut is R·|E|. The transformation splits the field on the whole sphere into spherical waves, and lets "
        "each travel on to infinity.",
    ],
)
