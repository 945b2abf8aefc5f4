"""The calibration of a phased array's channels from the far fields of a few beams. `fitting` has the method.

It works on the transformation's far field, weighted by that field's estimated error, and so serves any scan, probe and range
correction. Read `layout`, `observation`, `elements` and `coupling` for the model, then `registration`, `fitting` and `channels`.
"""

from nfff_core.analysis.arrays.calibration import calibrate
from nfff_core.analysis.arrays.prediction import array_pattern, commanded_weights

__all__ = ["array_pattern", "calibrate", "commanded_weights"]
