"""What the fit at one frequency of a sweep tells the fits just below it.

Its coefficients would be no useful start, since most iterations go to fitting the noise, which differs at each frequency.
"""

from dataclasses import dataclass
from typing import Any

from nfff_core.model.kinds import Kind
from nfff_core.model.options import Option

_WORSE_DB = 2.0
"""The misfit scatters by about 0.5 dB from one frequency to the next. This much more shows that something is missing."""
_EXACT_DB = -80.0
"""Below this, a misfit is the operator's own error, which varies at will."""


@dataclass(frozen=True, eq=False)
class Lead:
    """Choices that took a search to make. A neighbour starts from them, and makes the search again if they do not suit it.

    Attributes:
        modes: the count that the data supported, if the fit had to find that.
        misfit_db: what those modes, or the antenna's sources, left of the readings.
        antenna: the cells in which the antenna was located, if their sources left only noise.
    """

    misfit_db: float
    modes: int | None = None
    antenna: Any = None

    def is_matched_by(self, misfit_db: float) -> bool:
        """Whether a neighbour that took these choices fits about as well."""
        return misfit_db <= max(self.misfit_db + _WORSE_DB, _EXACT_DB)


LEAD = Option[Lead | None]("lead", Kind(), None, "Lead", "What a neighbouring frequency chose.", "")
"""The key under which the settings carry a `Lead`. A user cannot give this option."""
