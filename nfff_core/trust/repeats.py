"""Readings that were taken twice and disagree, as when files of different beams or units are joined into one scan."""

import numpy as np
from scipy.spatial import KDTree

from nfff_core.fields.readings import Readings
from nfff_core.model.basics import Array, amplitude_db, power_db, total_power
from nfff_core.model.findings import BAD_FIT_DB, Finding
from nfff_core.model.report import Report

_SAME_PLACE = 0.02
"""Readings are repeats if their positions in wavelengths, and their polarisations, are this close. That is 7 degrees of phase."""
_STRONG_DB = -15.0
"""Only readings above this level of the peak are compared, since noise alone makes the weak ones differ."""
_DISAGREEING_DB = -12.0
"""Repeats disagree if their difference is above this level. Moving by `_SAME_PLACE` gives -18 dB, and an ordinary drift no more."""
_FEWEST_PAIRS = 5
"""If fewer pairs than this disagree, they are outliers and not a join of unlike scans."""
_AS_BEAMS = "If they are beams, name the files' with --beams NAME,... or the table's column with --columns beam=COLUMN."


def disagreeing_repeats(readings: Readings, report: Report) -> list[Finding]:
    """A warning if a bad fit comes of `readings` that have different values at the same place and polarisation."""
    if report.retrieval or not np.fmax(report.residual_db, report.held_out_db) > BAD_FIT_DB:
        return []
    earlier, later = _repeated_values(readings.electric)
    if earlier.size < _FEWEST_PAIRS:
        return []
    level = power_db(2 * total_power(later - earlier) / (total_power(earlier) + total_power(later)))
    if level <= _DISAGREEING_DB:
        return []
    factor = np.vdot(earlier, later) / max(total_power(earlier), 1e-300)
    if power_db(total_power(later - factor * earlier) / max(total_power(later), 1e-300)) <= _DISAGREEING_DB:
        cause = (
            f"the later ones differ from the earlier by a factor of {amplitude_db(abs(factor)):+z.1f} dB and "
            f"{np.angle(factor, deg=True):z.0f} deg, as if in another unit or with another gain or phase reference. "
            f"{_AS_BEAMS} Else bring the parts to one scale, or transform each alone."
        )
    else:
        cause = (
            f"they differ by {level:z.0f} dB of their size, as if from different beams, ports or polarisations. "
            f"{_AS_BEAMS} Else transform each alone, or give each file its own --polarization."
        )
    text = f"{earlier.size:,} strong readings were taken twice and disagree, so this pattern is that of a meaningless mean: {cause}"
    return [Finding("repeats-disagree", text)]


def _repeated_values(readings: Readings) -> tuple[Array, Array]:
    """The earlier and the later value of each pair of repeats with a strong reading.

    A probe turned half round has its sign undone.
    """
    values, pol = readings.values, readings.pol
    # The outer product of a polarisation with itself is the same for a probe that is turned half round.
    unsigned_pol = (pol[:, :, None] * pol[:, None]).reshape(-1, 9)
    keys = np.c_[readings.points[readings.point_of] / readings.wavelength, unsigned_pol]
    strong = np.flatnonzero(np.abs(values) > 10 ** (_STRONG_DB / 20) * np.abs(values).max())
    nearest = KDTree(keys).query(keys[strong], 2, distance_upper_bound=_SAME_PLACE)[1]
    partner = np.where(nearest[:, 0] == strong, nearest[:, 1], nearest[:, 0])
    # The tree gives an index past the end where a reading has no repeat.
    pairs = np.c_[strong, partner][partner < values.size]
    first, second = np.unique(np.sort(pairs, axis=1), axis=0).T
    return values[first], values[second] * np.sign((pol[first] * pol[second]).sum(axis=1))
