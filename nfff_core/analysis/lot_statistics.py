"""Each figure across a lot of units, and the units that stand out in it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from nfff_core.analysis.diagnosis_figures import DIAGNOSIS_FIGURES, OF_AN_ARRAY
from nfff_core.analysis.figures import FIGURES
from nfff_core.analysis.margins import AS_RATIO, PLUS_MINUS
from nfff_core.model.basics import Array
from nfff_core.model.margins import HIDDEN_DB
from nfff_core.model.summary import gigahertz

_ABOUT = {
    **FIGURES,
    **DIAGNOSIS_FIGURES,
    "error_db": ("Estimated error", "dB", ".1f"),
    "error_level_scaled_db": ("Difference from the golden unit, after scaling", "dB", ".1f"),
}
"""The label, unit and format of each figure whose spread can be shown."""
_LEADING = (
    "rms_gain_error_db",
    "rms_phase_error_deg",
    "faulty_elements",
    "surface_rms_mm",
    "directivity_dbi",
    "realized_gain_dbi",
    "gain_dbi",
    "width_3db_theta_deg",
    "width_3db_phi_deg",
    "side_lobe_db",
    "peak_theta_deg",
    "cross_polar_db",
    "error_level_scaled_db",
    "error_db",
)
"""The figures whose spread is shown even if they have no limit."""
_FALSE_ALARMS = 0.01
"""The share of lots with a normal scatter in which any unit is called odd, over all figures, beams and frequencies."""
_MOST_ODD = 0.3
"""The share of a lot that can be odd. More such units are a second population."""
_MAGNITUDES = ("peak_theta_deg", "cross_polar_db", "error_level_scaled_db", "error_db", *DIAGNOSIS_FIGURES)
"""The sizes of errors, in which only a high one is odd. Those in dB have a long tail of harmless low values."""
_LEAST_STEP = {"deg": 0.1, "dB": 0.1, "dBi": 0.1, "dBm": 0.1}
"""A unit that is closer than this to the rest is not odd, however alike those are."""


@dataclass(frozen=True)
class Spread:
    """One figure for each unit of a lot; NaN for a unit that lacks it.

    Attributes:
        values, margins: the figure and its ±. Of several beams or frequencies, that at which the unit is furthest from the lot.
        is_deviation: whether there are several, so that the `values` count from the lot's median there.
        odd: by the name of each unit that stands out, a few words that say how.
    """

    name: str
    label: str
    unit: str
    form: str
    values: Array
    margins: Array
    is_deviation: bool
    odd: dict[str, str]


def spreads_of(table: pd.DataFrame, units: Sequence[str], limited: Sequence[str] = ()) -> list[Spread]:
    """The `limited` and the leading figures that any of the `units` has, from a `table` with their rows for each beam and frequency."""
    rows = table.dropna(subset="frequency_hz").set_index(["unit", "beam", "frequency_hz"])
    numeric = rows.select_dtypes("number").dropna(axis=1, how="all")
    hidden = [
        name for name in AS_RATIO if name + PLUS_MINUS in numeric and numeric[name + PLUS_MINUS].median() > HIDDEN_DB
    ]
    redundant = ["gain_dbi"] if "realized_gain_dbi" in numeric else []
    leading = (name for name in _LEADING if name not in (*hidden, *redundant))
    names = [name for name in dict.fromkeys((*limited, *leading)) if name in numeric and name in _ABOUT]

    def by_unit(name: str) -> pd.DataFrame:
        column = rows[name].astype(float) if name in rows else pd.Series(np.nan, rows.index)
        if name.removesuffix(PLUS_MINUS) in OF_AN_ARRAY:  # All beams share it.
            column = column.rename(lambda _: "", level="beam").groupby(level=column.index.names).first()
        return column.unstack(["beam", "frequency_hz"]).reindex(units)

    return [_spread(name, by_unit(name), by_unit(name + PLUS_MINUS), _FALSE_ALARMS / len(names)) for name in names]


def _spread(name: str, values: pd.DataFrame, margins: pd.DataFrame, risk: float) -> Spread:
    """The spread of one figure, from tables with a row for each unit and a column for each beam and frequency."""
    label, unit, form = _ABOUT[name]
    medians = values.median()
    is_several = values.shape[1] > 1
    deviations = (values - medians).to_numpy()
    if name.endswith("phi_deg") and "width" not in name:
        deviations = (deviations + 180) % 360 - 180
    least = np.fmax(margins.to_numpy(), _LEAST_STEP.get(unit, 0))
    is_odd = np.column_stack([outliers(column, risk / values.shape[1]) for column in deviations.T])
    is_odd &= (deviations if name in _MAGNITUDES else np.abs(deviations)) > least
    sizes = np.nan_to_num(np.abs(deviations), nan=-1)
    furthest = np.argmax(np.where(is_odd.any(axis=1, keepdims=True), is_odd * sizes, sizes), axis=1)
    odd = {}
    for row in np.flatnonzero(is_odd.any(axis=1)):
        column = furthest[row]
        beam, hertz = values.columns[column]
        in_beam = f" in beam {beam}" if beam else ""
        where = f" at {gigahertz(hertz)}{in_beam}" if is_several else ""
        unit_value, median_value = (
            f"{value:z{form}} {unit}".strip() for value in (values.iat[row, column], medians.iat[column])
        )
        odd[str(values.index[row])] = f"{label} {unit_value}{where} (median {median_value})"
    shown, plus_minus = (
        np.take_along_axis(np.asarray(table), furthest[:, None], axis=1)[:, 0]
        for table in (deviations if is_several else values, margins)
    )
    return Spread(name, label, unit, form, values=shown, margins=plus_minus, is_deviation=is_several, odd=odd)


def outliers(values: Array, risk: float) -> Array:
    """Which `values` do not belong to one normal population, by Rosner's generalised extreme Studentised deviate test (1983).

    `risk` is the probability of naming an outlier where there is none. NaN is never an outlier.
    """
    remaining = np.flatnonzero(np.isfinite(values))
    removed: list[int] = []
    count = 0
    for number in range(1, int(_MOST_ODD * remaining.size) + 1):
        size = remaining.size
        distances = np.abs(values[remaining] - values[remaining].mean())
        student = stdtrit(size - 2, risk / (2 * size))
        critical = (size - 1) * abs(student) / np.sqrt(size * (size - 2 + student**2))
        if distances.max() > critical * values[remaining].std(ddof=1):
            count = number
        removed.append(remaining[distances.argmax()])
        remaining = np.delete(remaining, distances.argmax())
    return np.isin(np.arange(values.size), removed[:count])
