"""The budget of a gain: independent terms in dB at 95 %, which add in squares.

A term is NaN where it was not assessed, and absent if it does not arise. The figures hold each as `gain_budget_NAME_db`.
"""

from collections.abc import Iterable, Mapping

import numpy as np
import xarray as xr

from nfff_core.analysis.gains.frequency_table import BandValues
from nfff_core.analysis.margins import GAINS, PLUS_MINUS
from nfff_core.model.basics import Array
from nfff_core.model.budget import TOTAL, UNASSESSED
from nfff_core.model.margins import OF_AN_RMS_ERROR

GAIN_BUDGET = "Budget of the gain"
GAIN_TERMS = {
    "certificate": "Standard's certificate",
    "probe_certificate": "Probe's certificate",
    "scan": "Antenna's scan",
    "standard_scan": "Standard's scan",
    "mismatch": "Mismatch with the source",
    "interpolation": "Interpolation of tables",
    "entered": "Entered terms",
}
_IF_UNASSESSED = {
    "certificate": "left out: give --standard-gain-plus-minus",
    "probe_certificate": "left out, unless it was entered",
    "mismatch": "left out: give --source-reflection and --reflection",
}
_DB_PER_NEPER = 20 / np.log(10)


def budget_variable(term: str) -> str:
    """The name of a term's variable among the figures."""
    return f"gain_budget_{term}_db"


def root_sum_square(terms: Iterable[Array]) -> Array:
    """The root sum of squares of the `terms` that were assessed; NaN where none was."""
    squares = np.array(list(terms)) ** 2
    return np.where(np.isnan(squares).all(axis=0), np.nan, np.sqrt(np.nansum(squares, axis=0)))


def calibration_terms(given: Mapping[str, BandValues], standard_scan: Array | None) -> dict[str, Array]:
    """The terms that the `given` options of a `Feed` bring. `standard_scan` is None without a standard."""
    gain = given["probe_gain" if standard_scan is None else "standard_gain"]
    terms = {}
    if standard_scan is not None:
        stated = given["standard_gain_plus_minus"].values
        is_from_table = np.isnan(stated).all() and gain.plus_minus is not None
        terms = {
            "certificate": np.asarray(gain.plus_minus if is_from_table else stated),
            "standard_scan": standard_scan,
        }
    elif np.isfinite(gain.values).all():
        terms = {"probe_certificate": np.nan * gain.values if gain.plus_minus is None else gain.plus_minus}
    source, antenna, horn = given["source_reflection"], given["reflection"], given["standard_reflection"]
    if standard_scan is None or np.isnan(horn.values).all():
        horn = BandValues(np.zeros(source.values.size, complex))
    if standard_scan is not None or np.isfinite(given["incident_power"].values).all():
        terms["mismatch"] = _unknown_mismatch(source, antenna, horn)
    if any(table.interpolation is not None for table in (gain, source, antenna, horn)):
        terms["interpolation"] = _interpolation(gain, source, antenna, horn)
    return terms


def _unknown_mismatch(source: BandValues, antenna: BandValues, horn: BandValues) -> Array:
    """The mismatch term in dB, from the products Γs Γ whose phase is not known.

    Each changes a level by 8.686 |Γs Γ| cos(phase) dB, which has a U-shaped distribution with 1/√2 of that as its standard
    deviation. Where only the source's phase is unknown, the two antennas share it, and their difference counts.
    """
    if antenna.has_phase and horn.has_phase and not source.has_phase:
        unknown = np.abs(antenna.values - horn.values)
    else:
        of_antenna, of_horn = (
            np.zeros(port.values.size) if port.has_phase and source.has_phase else np.abs(port.values)
            for port in (antenna, horn)
        )
        unknown = np.hypot(of_antenna, of_horn)
    return np.where(source.values == 0, 0, OF_AN_RMS_ERROR * _DB_PER_NEPER * np.abs(source.values) * unknown)


def _interpolation(gain: BandValues, source: BandValues, antenna: BandValues, horn: BandValues) -> Array:
    """The interpolation term in dB: each table's error, times the largest rate at which a gain changes with its value."""
    of_source, of_antenna, of_horn = (np.abs(np.nan_to_num(port.values)) for port in (source, antenna, horn))
    rates = (
        (gain, 1.0),
        (source, _DB_PER_NEPER * (of_antenna + of_horn)),
        (antenna, _DB_PER_NEPER * (of_source + of_antenna / (1 - of_antenna**2))),
        (horn, _DB_PER_NEPER * (of_source + of_horn / (1 - of_horn**2))),
    )
    return root_sum_square(table.interpolation * rate for table, rate in rates if table.interpolation is not None)


def gain_budget_rows(figures: xr.Dataset) -> list[tuple[str, ...]]:
    """For the `figures` of one beam, each term's label and its size in words at each frequency, with the total last.

    It is empty if no gain has an uncertainty.
    """
    terms = {term: figures[budget_variable(term)].values for term in GAIN_TERMS if budget_variable(term) in figures}
    if not terms:
        return []

    def in_words(sizes: Array, unassessed: str) -> list[str]:
        return [f"±{size:.3f} dB" if np.isfinite(size) else unassessed for size in sizes]

    rows = [(GAIN_TERMS[term], *in_words(sizes, _IF_UNASSESSED.get(term, UNASSESSED))) for term, sizes in terms.items()]
    return [*rows, (TOTAL, *in_words(np.fmax(*(figures[name + PLUS_MINUS].values for name in GAINS)), UNASSESSED))]
