"""Cuts through the peak with their masks, and the worst point of each."""

import numpy as np
import xarray as xr

from nfff_core.analysis.compliance import Specification, cuts_under_masks
from nfff_core.analysis.compliance.masks import MaskedCut
from nfff_core.model.basics import Array
from nfff_core.plot.chart import COLOURS, ERROR, GREY, LIMIT, Axis, Band, Chart, Layer, Line, marker_at

_HEADROOM_DB = 3
_UNDER_THE_MASK_DB, _DEEPEST_DB = 20, 50
"""How far a chart reaches below its mask: as a rule, and at most to show the worst point."""
_BEYOND = 1.15
"""How much further from the peak a chart reaches than its mask."""


def mask_charts(specification: Specification, figures: xr.Dataset, pattern: xr.Dataset, beam: str = "") -> list[Chart]:
    """A chart for each mask and cut, from the `figures` and the `pattern` of that `beam` alone, at one frequency."""
    cuts = cuts_under_masks(specification, figures, pattern, beam)
    return [_chart(cut, beam) for cut in cuts if np.isfinite(cut.limit).any()]


def _chart(cut: MaskedCut, beam: str) -> Chart:
    """A cut with its uncertainty, under its mask, with the worst point marked."""
    check = cut.check
    reach = min(180.0, _BEYOND * np.abs(cut.angle[np.isfinite(cut.limit)]).max())
    lowest = float(np.nanmin(cut.limit))
    top = max(cut.top, np.nanmax(cut.limit)) + _HEADROOM_DB
    floor = max(float(np.fmin(lowest - _UNDER_THE_MASK_DB, check.value - _HEADROOM_DB)), lowest - _DEEPEST_DB)
    bottom = floor - _HEADROOM_DB  # Curves stop here, just out of sight.
    shown = np.abs(cut.angle) <= reach
    angle, valid = cut.angle[shown], cut.valid[shown]

    def drawn(level: Array, otherwise: float) -> Array:
        return np.where(valid, np.maximum(level[shown], bottom), otherwise)

    layers: list[Layer] = [Line("Pattern", angle, drawn(cut.level, np.nan), COLOURS[0], width=1.2)]
    if (cut.highest > cut.level).any():
        layers.append(Band("± (95 %)", angle, drawn(cut.lowest, bottom), drawn(cut.highest, bottom), ERROR, 0.4))
    if not valid.all():
        layers.append(Band("Not valid", angle, np.full(angle.size, bottom), np.where(valid, bottom, top), GREY, 0.2))
    layers += [Line(check.label, angle, cut.limit[shown], LIMIT, width=2), marker_at(cut.worst_angle, check.value)]
    outcome = ", ".join(filter(None, (check.verdict, check.margin_text and f"worst margin {check.margin_text}")))
    lead = f"Beam {beam}, cut" if beam else "Cut"
    title = f"{lead} φ = {cut.phi:g}°: {outcome}"
    return Chart(
        title, Axis("Angle from the peak (°)", (-reach, reach)), Axis(f"Level ({check.unit})", (floor, top)), layers
    )
