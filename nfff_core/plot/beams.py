"""The cuts of several beams, overlaid on one scale of level."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import xarray as xr
from bokeh.palettes import Turbo256

from nfff_core.analysis.beam_cuts import BeamCuts
from nfff_core.plot.chart import COLOURS, GREY, Chart, Line
from nfff_core.plot.cuts import chosen_parts, error_layers, invalid_shade, level_chart

Cuts = Mapping[str, xr.Dataset]
"""One of `PatternLevels`' cuts for each beam, by its name."""
_RAMP = Turbo256[16:-16]
"""The colours of many beams: a ramp from blue to red, without its ends, which are lost on black."""
_DASHES = ("solid", "dashed", "dotted")
"""The line styles of the first, second and third polarisation component."""


def beam_charts(pattern: xr.Dataset, floor: float = -60, table: xr.Dataset | None = None) -> list[Chart]:
    """Two cuts of all beams of a `pattern` at one frequency, in dB below the strongest peak. The first holds most peaks.

    `table` has the pattern's figures, if they are at hand.
    """
    beams = BeamCuts.of(pattern, table)
    return [beam_chart(title, cuts, beams.offsets, floor) for title, cuts in beams.cuts.items()]


def beam_chart(
    title: str,
    cuts: Cuts,
    tops: Mapping[str, float],
    floor: float,
    parts: Sequence[str] = ("total",),
    scale: str = "db",
    label: str = "",
) -> Chart:
    """One cut of all beams, each with its peak at its level in `tops`, over the largest estimated error.

    Directions in which no beam is valid are shaded.
    """
    top = max(tops.values())
    offsets = {name: level - top for name, level in tops.items()}
    first = next(iter(cuts.values()))
    valid = np.any([cut.valid.values for cut in cuts.values()], axis=0)
    errors = [cut.error.where(cut.valid).values + offsets[name] for name, cut in cuts.items() if "error" in cut.coords]
    outline = xr.Dataset({"valid": ("angle", valid)}, {"angle": first.angle.values})
    layers = [
        *beam_lines(cuts, offsets, parts, label),
        *error_layers(outline, np.fmax.reduce(errors) if errors else None, floor),
        *invalid_shade(first.angle.values, valid, floor),
    ]
    return level_chart(with_count(title, cuts), first.along, first.angle.values, layers, floor, top, scale)


def beam_lines(cuts: Cuts, offsets: Mapping[str, float], parts: Sequence[str], label: str = "") -> list[Line]:
    """The valid levels of each beam in its own colour, raised by its offset. Further `parts` are thinner, and dashed."""
    lines = list[Line]()
    legend_entries = dict[str, Line]()
    for (name, cut), look in zip(cuts.items(), beam_looks(list(cuts), label)):
        for index, (component, variable) in enumerate(chosen_parts(cut, parts).items()):
            line = replace(look, x=cut.angle.values, y=cut[variable].where(cut.valid).values + offsets[name])
            if index == 0:
                lines.append(line)
            else:
                lines.append(replace(line, label="", style=_DASHES[index], width=0.8, style_group=""))
                # An empty grey line names this component in the legend, for all beams.
                entry = {"co": "Co-polar", "cross": "Cross-polar", "total": "Total"}[component]
                legend_entries[component] = Line(entry, line.x[:0], line.y[:0], GREY, _DASHES[index], width=0.8)
    return [*lines, *legend_entries.values()]


def phase_lines(cuts: Cuts, label: str = "") -> list[Line]:
    """The co-polar phase of each beam in degrees, where it is valid."""
    looks = beam_looks(list(cuts), label)
    return [
        replace(look, x=cut.angle.values, y=cut.phase.where(cut.valid).values)
        for cut, look in zip(cuts.values(), looks)
    ]


def beam_looks(names: Sequence[str], label: str = "") -> list[Line]:
    """An empty line for each beam, which holds its colour and legend entry.

    With more beams than `COLOURS`, the colours make a ramp, and the legend names every few.
    """
    count = len(names)
    ramp = [_RAMP[at] for at in np.linspace(0, len(_RAMP) - 1, count).astype(int)]
    colours, width = (COLOURS, 1.6) if count <= len(COLOURS) else (ramp, 1.0)
    in_legend = np.linspace(0, count - 1, len(COLOURS)).round()
    return [
        Line(
            ", ".join(filter(None, (label, name))) if index in in_legend else "",
            np.empty(0),
            np.empty(0),
            colours[index],
            width=width,
            style_group=f"Beam{index}",
            keep_colour=True,
        )
        for index, name in enumerate(names)
    ]


def with_count(title: str, cuts: Cuts) -> str:
    """The `title` followed by the number of beams."""
    return f"{title}, {len(cuts)} beam{'s' if len(cuts) > 1 else ''}"
