"""The default for a plane, a cylinder or a sphere: a first look with modes, the search for the antenna, and the posterior."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from nfff_core.fields.error_map import bound_of, worst_in
from nfff_core.fields.fitted import FittedField
from nfff_core.fields.lead import LEAD
from nfff_core.fields.peak import with_peak
from nfff_core.fields.readings import Readings
from nfff_core.geometry.layout import Layout
from nfff_core.methods.base import Prepared, Solve
from nfff_core.methods.located.options import asking_for_modes
from nfff_core.model.basics import Array, Progress, part_of
from nfff_core.model.findings import ALIASING, NOISE, NOT_LOCATED, TRUNCATION, Finding
from nfff_core.model.options import Settings

if TYPE_CHECKING:
    from nfff_core.methods.located.locating import Locating
    from nfff_core.methods.located.sharing import Located
    from nfff_core.methods.located.sharpening import AntennaPrior
    from nfff_core.methods.modal.fitting import Modes

_NOTHING_TO_GAIN = 10 ** (-70 / 20)
"""An error of the modes alone, over the peak, that no range would notice."""
_WORTH_GAINING = 0.5
"""On a closed scan, its gaps have to reach this share of the noise's effect. Below that, the most to gain is 1 dB."""
_SPARE_SAMPLES = 1.5
"""Points for each mode. A whole regular sphere with this many has nothing folded into its modes that sources could unfold."""
_LOOKED = 0.3
"""About the share of the time that the first look takes, for the progress bar."""


@dataclass(frozen=True)
class BehindASurface(Prepared):
    """The antenna behind a scan of one simple shape, whose `modes` give the first look and stand for the surroundings."""

    modes: "Modes"
    readings: Readings
    layout: Layout
    settings: Settings

    def solve(self, values: Array, progress: Progress, located: "Located | None" = None) -> FittedField:
        """The posterior; or the modes alone, if the scan leaves nothing to infer or an option asks for them.

        There is no search for an antenna that several beams have `located` together.
        """
        lead, first, then = self.settings[LEAD], part_of(progress, 0, _LOOKED), part_of(progress, _LOOKED, 1)
        if lead and lead.antenna:
            look = with_peak(self.modes.briefly(values, first))
            if field := self._behind(values, look).following(lead, then):
                return field
        look = with_peak(self.modes.solve(values, first))
        if largest_gain(look)[1] <= _NOTHING_TO_GAIN:
            return look
        if option := asking_for_modes(self.settings):
            text = f"Not located, since {option.flag} asks for one particular fit of modes. Leave it out for a closer result."
            return look.with_findings([Finding(NOT_LOCATED, text, "note", mend={option.name: None})])
        behind = self._behind(values, look)
        if located is None:
            return behind.searched(then)
        return behind.field(behind.posterior(located.prior, then, located.antenna), then)

    def shared(self, beams: Array, progress: Progress) -> list[Solve]:
        if asking_for_modes(self.settings):
            return super().shared(beams, progress)
        from nfff_core.methods.located.sharing import shared_solves

        return shared_solves(self, beams, progress)

    def searched_together(
        self, beams: Array, mixtures: Array, progress: Progress
    ) -> tuple["AntennaPrior | None", "Locating"]:
        """As `sharing.Finder` has it. The mixture with the most modes and the largest antenna stands for all."""
        looks = [self.modes.solve(values, part_of(progress, 0, 0)) for values in mixtures]
        widest = max(range(len(looks)), key=lambda at: (looks[at].report.modes, looks[at].report.antenna_radius))
        behind = self._behind(mixtures[widest], look := with_peak(looks[widest]))
        return behind.prior(looks, beams, progress) if largest_gain(look)[1] > _NOTHING_TO_GAIN else None, behind

    def _behind(self, values: Array, look: FittedField) -> "Locating":
        # Sources need the compiler, whose import would double the time of a scan that needs none.
        from nfff_core.methods.located.locating import Locating

        return Locating(replace(self.readings, values=values), self.layout, self.settings, look, largest_gain(look)[0])


def largest_gain(look: FittedField) -> tuple[str, float]:
    """The largest cause of error that knowing the antenna's place would lessen, and its size over the peak."""
    assert look.response is not None and look.response.errors is not None
    report, causes = look.report, look.response.errors()
    if not look.coefficients.any():
        return TRUNCATION, 0.0
    if report.modes_supported < report.modes_needed or np.isnan(report.peak_field):
        return ALIASING if report.valid_fraction else TRUNCATION, 1.0
    sizes = {
        code: worst.size for code, one in causes.items() if (worst := worst_in(bound_of({code: one}), look.region))
    }
    noise, closed = sizes.pop(NOISE, 0.0), report.valid_fraction == 1
    if closed and report.route == "direct" and report.redundancy > _SPARE_SAMPLES:
        sizes.clear()
    cause = max(sizes, key=sizes.__getitem__, default=TRUNCATION)
    size = sizes.get(cause, 0.0)
    return cause, size / report.peak_field if size > _WORTH_GAINING * noise * closed else 0.0
