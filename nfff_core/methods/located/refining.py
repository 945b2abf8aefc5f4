"""A fit of modes, followed by the search for the antenna where that can improve on it."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from nfff_core.fields.error_map import bound_of, worst_in
from nfff_core.fields.fitted import FittedField
from nfff_core.fields.lead import LEAD
from nfff_core.fields.peak import with_peak
from nfff_core.fields.readings import Readings
from nfff_core.geometry.layout import Layout
from nfff_core.methods.base import Prepared
from nfff_core.methods.modal.fitting import Modes
from nfff_core.model.basics import Array, Progress, part_of
from nfff_core.model.errors import InputError
from nfff_core.model.findings import ALIASING, NOISE, TRUNCATION
from nfff_core.model.options import Settings

if TYPE_CHECKING:
    from nfff_core.methods.located.locating import Locating

_NOTHING_TO_GAIN = 10 ** (-70 / 20)
"""An error of the plain fit, over the peak, that no range would notice."""
_WORTH_GAINING = 0.5
"""On a closed scan, its gaps have to reach this share of the noise's effect. Below that, the most to gain is 1 dB."""
_SPARE_SAMPLES = 1.5
"""Points for each mode. A whole regular sphere with this many has nothing folded into its modes that sources could unfold."""


@dataclass(frozen=True)
class Refined(Prepared):
    """The plain `modes` of a scan, and then the located fit where that can do better."""

    modes: Modes
    readings: Readings
    layout: Layout
    settings: Settings

    def solve(self, values: Array, progress: Progress) -> FittedField:
        """The plain fit, unless the antenna's place is worth finding, is found, and gives a better one."""
        lead, first, then = self.settings[LEAD], part_of(progress, 0, 0.3), part_of(progress, 0.3, 1)
        # An `InputError` here says that the sources would not fit in memory, where the modes do.
        if lead and lead.antenna:
            # The modes are then only there to be compared with, so a few iterations will do.
            with suppress(InputError):
                if field := self._locating(with_peak(self.modes.briefly(values, first)), values).following(lead, then):
                    return field
        plain = with_peak(self.modes.solve(values, first))
        if _to_mend(plain)[1] > _NOTHING_TO_GAIN:
            then(0, "locating the antenna")
            with suppress(InputError):
                return self._locating(plain, values).searched(then)
        return plain

    def _locating(self, plain: FittedField, values: Array) -> "Locating":
        # Sources need the compiler, whose import would double the time of a scan that needs none.
        from nfff_core.methods.located.locating import Locating

        readings = replace(self.readings, values=values)
        return Locating(self.modes, readings, self.layout, self.settings, plain, *_to_mend(plain))


def _to_mend(plain: FittedField) -> tuple[str, float]:
    """The largest cause of error that knowing the antenna's place would lessen, and its size over the peak."""
    assert plain.response is not None and plain.response.errors is not None
    report, causes = plain.report, plain.response.errors()
    if not plain.coefficients.any():
        return NOISE, 0.0
    if report.modes_supported < report.modes_needed or np.isnan(report.peak_field):
        return ALIASING if report.valid_fraction else TRUNCATION, 1.0
    sizes = {
        code: worst.size for code, one in causes.items() if (worst := worst_in(bound_of({code: one}), plain.region))
    }
    noise, closed = sizes.pop(NOISE, 0.0), report.valid_fraction == 1
    if closed and report.route == "direct" and report.redundancy > _SPARE_SAMPLES:
        sizes.clear()
    cause = max(sizes, key=sizes.__getitem__, default=NOISE)
    size = sizes.get(cause, 0.0)
    return cause, size / report.peak_field if size > _WORTH_GAINING * noise * closed else 0.0
