"""One frequency from readings to coefficients: the one place that picks expansion, operator and solver."""

from nfff_core.fit.choosing import fit_readings, shape_for
from nfff_core.fit.equivalence import radiate
from nfff_core.fit.selection import electric_channels, readings_of

__all__ = ["electric_channels", "fit_readings", "radiate", "readings_of", "shape_for"]
