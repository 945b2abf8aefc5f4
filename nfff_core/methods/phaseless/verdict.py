"""Whether to believe a phase retrieval."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from nfff_core.fields.fitted import FittedField
from nfff_core.fields.readings import Readings
from nfff_core.geometry.diversity import LEAST_DIVERSITY, diversity, two_distances
from nfff_core.geometry.regions import Region
from nfff_core.geometry.surfaces import Surface
from nfff_core.inverse.retrieval import Magnitudes, RetrievalResult
from nfff_core.methods.sources.shape import Shape
from nfff_core.model.basics import Array, power_db, wavenumber_of
from nfff_core.model.findings import Finding

_TRUSTED_DB, _USELESS_DB = -30.0, -12.0
"""An error below the first leaves the first side lobes right, and one above the second is a quarter of the peak."""
_MAGNIFIED_DB = (8.0, 38.0)
"""A misfit that is not noise comes back larger as an error of the pattern: by the fit's leverage, within these limits."""
_LOOSE = 0.5
"""With more groups than this for each point, one surface cannot fix the phases."""


def with_verdict(
    fit: FittedField, retrieval: RetrievalResult, data: Magnitudes, readings: Readings, shape: Shape, surface: Surface
) -> FittedField:
    """The `fit` with the retrieval's verdict in its report. No direction of a failed retrieval is valid."""
    agreement, spread, systematic = power_db(
        np.array([retrieval.agreement, retrieval.spread, _systematic(retrieval, data, readings)])
    )
    held_out = float(power_db(retrieval.held_out))
    groups = np.unique(data.group).size
    # The leverage is a worst case, so it can raise a doubt and no more.
    magnified = systematic + np.clip(np.nan_to_num(power_db(retrieval.leverage), nan=20), *_MAGNIFIED_DB)
    magnified = max(min(magnified, _USELESS_DB - 1), systematic + _MAGNIFIED_DB[0])
    unpredicted = held_out if held_out > _USELESS_DB else np.nan
    # Each reason for doubt has the error in dB that it implies, or NaN if it does not apply.
    reasons = {
        f"starts that fit equally well differ by {agreement:.0f} dB": agreement
        if retrieval.confirming_starts
        else np.nan,
        "no other start confirms the best one": np.nan
        if retrieval.confirming_starts
        else np.fmax(agreement, _TRUSTED_DB + 5),
        f"the noise and the loose phases leave an error of about {spread:.0f} dB": spread,
        f"it misses the readings by {systematic:.0f} dB in a way that noise does not": magnified,
        f"in cross-validation it misses the readings by {held_out:.0f} dB": unpredicted,
    }
    advice = list(_advice(data, readings, shape, surface)) if groups > _LOOSE * len(readings.points) else []
    level = float(np.nanmax(list(reasons.values())))
    if level > _USELESS_DB:
        verdict = "failed"
        fit = fit.valid_in(Region.nowhere())
    elif level > _TRUSTED_DB or advice:
        verdict = "doubtful"
    else:
        verdict = "succeeded"
    why = "; ".join(text for text, level_db in reasons.items() if level_db > _TRUSTED_DB)
    outcome = "FAILED, and no direction is marked as valid" if verdict == "failed" else "is doubtful"
    remedy = (
        "Check the shape's size and place, the probe, and that the surfaces' levels are on one scale. "
        "Or add --starts, a --start pattern, a surface or a third polarisation."
    )
    known_phases = (
        "magnitudes alone"
        if np.bincount(data.group[data.values != 0]).max() == 1
        else f"{groups:,} groups of coherent readings"
    )
    surfaces = data.surface_index.max() + 1
    doubts = [Finding("retrieval", f"The phase retrieval {outcome}: {why}. {remedy}", effect_db=level)] if why else []
    return fit.with_findings([*doubts, *advice], first=True).reporting(
        retrieval=verdict,
        retrieval_from=f"{known_phases} on {surfaces} surface{'s' if surfaces > 1 else ''}, by {shape.description}",
        starts=retrieval.starts,
        starts_agreeing=retrieval.confirming_starts + 1,
        agreement_db=float(agreement),
        retrieval_error_db=level,
        error_db=level,
        error_cause="retrieval",
        held_out_db=held_out,
    )


def _systematic(retrieval: RetrievalResult, data: Magnitudes, readings: Readings) -> float:
    """The part of the misfit that neighbours share, beyond chance and beyond the bias that noise gives a magnitude."""
    misfit = np.abs(retrieval.values) - np.abs(retrieval.field)
    sizes = np.abs(data.values)
    products = []
    for channel in range(readings.channel.max() + 1):
        rows = np.flatnonzero(readings.channel == channel)
        # The polarisation is a further coordinate, so that a reading's neighbour is polarised like it.
        places = np.c_[
            readings.points[readings.point_of[rows]],
            np.abs(readings.pol[rows]) / wavenumber_of(readings.frequency) * 10,
        ]
        if rows.size > 2:
            _, neighbours = KDTree(places).query(places, k=[2])  # The nearest is the reading itself.
            products.append(misfit[rows] * misfit[rows[neighbours[:, 0]]])
    shared: Array = np.concatenate(products)
    return max(0.0, float(shared.mean() - 2 * shared.std() / np.sqrt(shared.size))) / np.mean(sizes**2)


def _advice(data: Magnitudes, readings: Readings, shape: Shape, surface: Surface) -> Iterator[Finding]:
    """A warning with two better distances, if the surfaces see the antenna too much alike."""
    corners = shape.mesh.vertices
    middle = (corners.min(axis=0) + corners.max(axis=0)) / 2
    radius = float(np.linalg.norm(corners - middle, axis=1).max())
    distance = type(surface)(tuple(middle.tolist())).coordinates(readings.points)[2][readings.point_of]
    nearest, furthest = np.quantile(distance, [0.1, 0.9])
    if diversity(radius, shape.wavelength, nearest, furthest) < LEAST_DIVERSITY:
        first, second = two_distances(radius, shape.wavelength, float(nearest))
        cause = "The surfaces are too alike" if data.surface_index.max() else "One surface alone is not enough"
        yield Finding(
            "surfaces-alike",
            f"{cause} to fix the phases: other antennas, such as this one's mirror image, give much the same magnitudes. "
            f"Measure at {first:.3g} m and at {second:.3g} m from the antenna.",
        )
