"""The default for a plane, a cylinder or a sphere: a first fit of modes, the search for the antenna, and the posterior."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from nfff_core.fields.error_map import bound_of, worst_in
from nfff_core.fields.fitted import FittedField
from nfff_core.fields.lead import LEAD
from nfff_core.fields.peak import with_peak
from nfff_core.fields.readings import Readings
from nfff_core.geometry.layout import Layout
from nfff_core.inverse.noise import NoiseModel
from nfff_core.methods.base import Prepared, Solve
from nfff_core.methods.located.options import modal_only_option
from nfff_core.methods.modal.fitting import Modes
from nfff_core.model.basics import Array, Progress, part_of
from nfff_core.model.checks import TINY
from nfff_core.model.findings import ALIASING, NOISE, NOT_LOCATED, TRUNCATION, Finding
from nfff_core.model.options import Settings

if TYPE_CHECKING:
    from nfff_core.methods.located.locating import AntennaSearch
    from nfff_core.methods.located.sharing import SharedAntenna
    from nfff_core.methods.located.sharpening import AntennaPrior

_NOTHING_TO_GAIN = 10 ** (-70 / 20)
"""An error of the modes alone, over the peak, that no range would notice."""
_WORTH_GAINING = 0.5
"""On a closed scan, its gaps have to reach this share of the noise's effect. Below that, the most to gain is 1 dB."""
_MOSTLY_OUTLIERS = 0.5
"""The share of the residual's power past which outliers are worth locating for: the posterior then gains 3 dB or more."""
_SPARE_SAMPLES = 1.5
"""A whole regular sphere with this many points for each mode has nothing folded into its modes that sources could unfold."""
_MODAL_SHARE = 0.3
"""About the share of the time that the first fit of modes takes, for the progress bar."""


@dataclass(frozen=True)
class CanonicalScan(Prepared):
    """The default fit of a scan on a canonical surface, whose `modes` give the first fit and stand for the surroundings."""

    modes: Modes
    readings: Readings
    layout: Layout
    settings: Settings

    def solve(self, values: Array, progress: Progress, located: SharedAntenna | None = None) -> FittedField:
        """The posterior; or the modes alone, if the scan leaves nothing to infer or an option asks for them.

        There is no search for an antenna that several beams have `located` together.
        """
        lead = self.settings[LEAD]
        modal_progress = part_of(progress, 0, _MODAL_SHARE)
        later_progress = part_of(progress, _MODAL_SHARE, 1)
        if lead and lead.antenna:
            modal_fit = with_peak(self.modes.briefly(values, modal_progress))
            if field := self._search_for(values, modal_fit).following(lead, later_progress):
                return field
        modal_fit = with_peak(self.modes.solve(values, modal_progress))
        _, gain = largest_gain(modal_fit)
        if gain <= _NOTHING_TO_GAIN:
            return modal_fit
        if option := modal_only_option(self.settings):
            text = f"Not located, since {option.flag} asks for one particular fit of modes. Leave it out for a closer result."
            return modal_fit.with_findings([Finding(NOT_LOCATED, text, "note", mend={option.name: None})])
        search = self._search_for(values, modal_fit)
        if located is None:
            return search.searched(later_progress)
        return search.field(search.posterior(located.prior, later_progress, located.antenna), later_progress)

    def shared(self, beams: Array, progress: Progress) -> list[Solve]:
        if modal_only_option(self.settings):
            return super().shared(beams, progress)
        from nfff_core.methods.located.sharing import shared_solves

        return shared_solves(self, beams, progress)

    def searched_together(
        self, beams: Array, mixtures: Array, progress: Progress
    ) -> tuple[AntennaPrior | None, AntennaSearch]:
        """The prior of the `beams`, from an image of their `mixtures`; and the search of the mixture with the most modes."""
        modal_fits = [self.modes.solve(values, part_of(progress, 0, 0)) for values in mixtures]
        widest = max(
            range(len(modal_fits)),
            key=lambda index: (modal_fits[index].report.modes, modal_fits[index].report.antenna_radius),
        )
        modal_fit = with_peak(modal_fits[widest])
        search = self._search_for(mixtures[widest], modal_fit)
        _, gain = largest_gain(modal_fit)
        prior = search.prior(modal_fits, beams, progress) if gain > _NOTHING_TO_GAIN else None
        return prior, search

    def _search_for(self, values: Array, modal_fit: FittedField) -> AntennaSearch:
        # Sources need the compiler, whose import would double the time of a scan that needs none.
        from nfff_core.methods.located.locating import AntennaSearch

        cause, _ = largest_gain(modal_fit)
        return AntennaSearch(replace(self.readings, values=values), self.layout, self.settings, modal_fit, unseen=cause)


def largest_gain(modal_fit: FittedField) -> tuple[str, float]:
    """The largest cause of error that knowing the antenna's place would lessen, and its size over the peak."""
    report, causes = modal_fit.report, modal_fit.linear_map.errors()
    if not modal_fit.coefficients.any():
        return TRUNCATION, 0.0
    if report.modes_supported < report.modes_needed or np.isnan(report.peak_field):
        return ALIASING if report.valid_fraction else TRUNCATION, 1.0
    sizes = {
        code: worst.size
        for code, power in causes.items()
        if (worst := worst_in(bound_of({code: power}), modal_fit.region))
    }
    noise = sizes.pop(NOISE, 0.0)
    closed = report.valid_fraction == 1
    if closed and report.route == "direct" and report.redundancy > _SPARE_SAMPLES:
        return TRUNCATION, 0.0
    if closed and (share := _outliers_share(modal_fit)) > _MOSTLY_OUTLIERS:
        # The posterior weighs outliers down, so their part of the noise is there to gain. A spike aliases into every mode.
        sizes[ALIASING] = max(sizes.get(ALIASING, 0.0), noise * share**0.5)
        noise *= (1 - share) ** 0.5
    cause = max(sizes, key=sizes.__getitem__, default=TRUNCATION)
    size = sizes.get(cause, 0.0)
    least = _WORTH_GAINING * noise if closed else 0.0
    gain = size / report.peak_field if size > least else 0.0
    return cause, gain


def _outliers_share(modal_fit: FittedField) -> float:
    """The share of a fit's residual power in the readings that the posterior's noise model would put in its heavy tail.

    That model lets the variance grow with the level, so errors of position, gain or phase make no outliers.
    """
    readings = modal_fit.linear_map.readings
    rms_reading = np.sqrt(np.mean(np.abs(readings.values) ** 2))
    misfit = modal_fit.linear_map.misfit / rms_reading
    power = np.abs(misfit) ** 2
    mean_power = max(power.mean(), _NOTHING_TO_GAIN**2)
    noise = NoiseModel.guessed(
        readings.values / rms_reading, readings.point_of, readings.shares, mean_power, _NOTHING_TO_GAIN**2
    )
    noise = noise.refitted(misfit, np.ones(noise.levels.size))
    return float(power[noise.excess > 1].sum() / max(power.sum(), TINY))
