"""Whether a scan that is still being measured is good enough.

The estimated error holds for the valid directions of the points that there are. So the scan also has to cover its surface and
its beam, and to have no warning that the estimate leaves out. And since the first of many estimates to reach a level may be a
lucky one, an earlier look has to confirm it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import xarray as xr

from nfff_core.fields.readings import Readings
from nfff_core.geometry.coverage import lacking_coverage
from nfff_core.methods.options import CENTER, ORIGIN
from nfff_core.model.beam_reports import findings_of_beams
from nfff_core.model.errors import InputError
from nfff_core.model.findings import ONE_POLARIZATION, Finding
from nfff_core.model.options import Settings
from nfff_core.model.report import Report
from nfff_core.model.scan import electric_channels
from nfff_core.model.summary import gigahertz

_SETUP_CODES = (ONE_POLARIZATION, "ignored-option", "reading", "placeholders")
"""The codes of warnings on what was left out. The estimate holds for what remains, and no further point would lift them."""
_MOST_SHARED_LINES = 0.9
"""A look with more than this share of the lines has nearly the same readings, and so the same luck."""
_CONFIRMING_DB = 3.0
"""How far an earlier look may be from the level. A seventh more points gain 1 dB against noise, and estimates scatter by 2."""


@dataclass(frozen=True)
class Look:
    """What one transformation of the growing scan showed.

    Attributes:
        seconds: from the start of the following until its `lines` of the file were read.
        error_db, valid_fraction: the worst of all frequencies and beams.
        worst_at: the frequency and beam of that error in words; empty if there is but one.
        shortfall: in words, what keeps it from the level besides its `error_db`; empty if nothing does.
    """

    seconds: float
    lines: int
    points: int
    error_db: float
    valid_fraction: float
    worst_at: str
    shortfall: str

    @classmethod
    def of(
        cls,
        seconds: float,
        lines: int,
        scan: xr.Dataset,
        reports: Mapping[str, Sequence[Report]],
        settings: Settings,
        until: float | None,
    ) -> Self:
        """The look from each beam's `reports`, and the `scan` of one of those beams at one frequency."""
        beam_reports = [(beam, report) for beam, sweep in reports.items() for report in sweep]
        errors = np.nan_to_num([report.error_db for _, report in beam_reports])
        beam, worst = beam_reports[errors.argmax()]
        is_sweep = len(beam_reports) > len(reports)
        place = ", ".join(filter(None, (beam and f"beam {beam}", gigahertz(worst.frequency) if is_sweep else "")))
        valid = min(report.valid_fraction for _, report in beam_reports)
        shortfall = ""
        if until is not None:
            shortfall = _coverage_shortfall(scan, worst, settings) or _uncovered_warning(reports, scan, until)
        return cls(
            seconds=seconds,
            lines=lines,
            points=worst.points,
            error_db=float(errors.max()),
            valid_fraction=valid,
            worst_at=place,
            shortfall=shortfall,
        )

    def reaches(self, level: float) -> bool:
        """Whether this look, taken alone, reaches the `level` in dB with no shortfall."""
        return self.error_db <= level and not self.shortfall

    def __str__(self) -> str:
        place = self.worst_at and f" at worst ({self.worst_at})"
        return (
            f"{self.points:,} points after {self.seconds:,.0f} s: error estimated at {self.error_db:z.1f} dB{place}, "
            f"{100 * self.valid_fraction:.0f} % of the sphere valid"
        )


def is_good_enough(looks: Sequence[Look], until: float) -> bool:
    """Whether the last of the `looks` reaches the level, and not by luck. A lone look was not picked from many."""
    *others, latest = looks
    if not latest.reaches(until):
        return False
    if not others:
        return True
    earlier = [look for look in others if look.lines <= _MOST_SHARED_LINES * latest.lines]
    return bool(earlier) and earlier[-1].error_db <= until + _CONFIRMING_DB


def is_setup_warning(finding: Finding) -> bool:
    """Whether a finding is a warning on the file or the options. Any other may come of too few points."""
    return finding.is_warning and finding.code in _SETUP_CODES


def _uncovered_warning(reports: Mapping[str, Sequence[Report]], scan: xr.Dataset, until: float) -> str:
    """The first warning, at any frequency of any beam, whose effect is not known to be below the level."""
    # With two channels, a single polarisation means that one of them is dead.
    harmless = set(_SETUP_CODES) - ({ONE_POLARIZATION} if len(electric_channels(scan)) > 1 else set())

    def is_uncovered(finding: Finding) -> bool:
        is_small = finding.effect_db is not None and finding.effect_db <= until
        return finding.is_warning and not is_small and finding.code not in harmless

    codes = {
        finding.code
        for sweep in reports.values()
        for report in sweep
        for finding in report.findings
        if is_uncovered(finding)
    }
    texts = [finding.text for finding in findings_of_beams(reports) if finding.is_warning and finding.code in codes]
    return f"there is a warning: {texts[0].partition('. ')[0].removesuffix('.')}" if texts else ""


def _coverage_shortfall(scan: xr.Dataset, report: Report, settings: Settings) -> str:
    """What the scan's points lack to cover their surface and the beam, in words; empty if nothing."""
    readings = Readings.of(scan).electric
    try:
        surface = readings.surface(settings[CENTER] or ORIGIN)
    except InputError:
        surface = None
    antenna = np.array([report.antenna_center_x, report.antenna_center_y, report.antenna_center_z])
    if np.isnan(antenna).any():
        # The report has no centre for the antenna, so the points' centroid stands in: weighted by power on a known surface.
        power = np.abs(readings.values / np.abs(readings.values).max()) ** 2
        antenna = (
            np.average(readings.points[readings.point_of], axis=0, weights=power)
            if surface
            else readings.points.mean(axis=0)
        )
    return lacking_coverage(readings.points, surface, antenna, None if np.isnan(report.ground) else report.ground)
