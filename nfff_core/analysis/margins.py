"""How far each figure of a pattern may be off, given the pattern's own estimated error."""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from nfff_core.analysis.bars import error_towards
from nfff_core.geometry.surfaces import direction
from nfff_core.model.assessment import assessments_of
from nfff_core.model.basics import Array, amplitude_db

PLUS_MINUS = "_plus_minus"
"""It follows a figure's name in that of its uncertainty, which has the figure's unit."""
OF_THE_PEAK = ("gain_dbi", "realized_gain_dbi", "eirp_dbm")
"""Levels that are as uncertain as the peak field."""
AS_RATIO = {"front_to_back_db": -1, "cross_polar_db": 1, "cross_polar_beam_db": 1, "axial_ratio_db": -1}
"""Figures that compare a weak field with the peak, each with the sign that makes it that field's level."""
HIDDEN_DB = float(amplitude_db(2.0))
"""The uncertainty of a level that is no stronger than its error."""
WITH_MARGINS = (
    "directivity_dbi",
    *OF_THE_PEAK,
    "peak_theta_deg",
    *(f"width_{level}_{axis}_deg" for level in ("3db", "10db") for axis in ("theta", "phi")),
    "side_lobe_db",
    *AS_RATIO,
)


def errors_of(pattern: xr.Dataset, peak: float) -> Callable[[Array], float] | None:
    """For one of a pattern's frequencies, the estimated error over the `peak` field towards a unit vector; None without one.

    A CSV file keeps only the largest error, which then stands for all directions.
    """
    if "error" in pattern:
        return lambda outward: float(error_towards(pattern, outward[None])[0, 0]) / peak
    level = assessments_of(pattern)[0].error_db
    return (lambda outward: 10 ** (level / 20)) if np.isfinite(level) else None


def with_margins(row: dict[str, Any], error: Callable[[Array], float]) -> dict[str, Any]:
    """One frequency's figures with their uncertainties. A side lobe that the `error` alone could make becomes undefined."""
    peak = direction(*np.radians([row["peak_theta_deg"], row["peak_phi_deg"]]))
    at_peak = error(peak)
    margins = dict.fromkeys(OF_THE_PEAK, amplitude_db(1 + at_peak))
    margins["directivity_dbi"] = amplitude_db(1 + at_peak) + row.get("unseen_db", 0.0)
    for level, share in (("3db", 0.5), ("10db", 0.1)):
        for axis in ("theta", "phi"):
            # The slope is that of a Gaussian beam.
            name = f"width_{level}_{axis}_deg"
            margins[name] = row[name] * at_peak * (1 + share**-0.5) / -np.log(share)
    margins["peak_theta_deg"] = at_peak * row["width_3db_theta_deg"]
    for name, sign in AS_RATIO.items():
        size = error(-peak) if name == "front_to_back_db" else at_peak
        margins[name] = amplitude_db(1 + size / 10 ** (sign * row.get(name, np.nan) / 20))
    if np.isfinite(row["side_lobe_db"]):
        size = error(direction(*np.radians([row["side_lobe_theta_deg"], row["side_lobe_phi_deg"]])))
        margins["side_lobe_db"] = amplitude_db(1 + size / 10 ** (row["side_lobe_db"] / 20))
        if margins["side_lobe_db"] > HIDDEN_DB:
            row = row | dict.fromkeys(("side_lobe_db", "side_lobe_theta_deg", "side_lobe_phi_deg"), np.nan)
    return row | {name + PLUS_MINUS: one for name, one in margins.items()}


def with_margin(name: str, value: float, margin: float, form: str) -> str:
    """A figure in words, without its unit. A weak field that its error hides is given as the limit which that sets."""
    if not np.isfinite(margin):
        return f"{value:z{form}}"
    if name in AS_RATIO and margin > HIDDEN_DB:
        return f"{'below' if AS_RATIO[name] > 0 else 'above'} {value + AS_RATIO[name] * margin:z.0f}"
    last = 10.0 ** -int(form[1])
    return f"{value:z{form}} ± {max(margin, last):{form}}"
