"""The calibration of a phased array's channels from the far fields of a few beams. `fitting` has the method.

It works on the transformation's far field, weighted by that field's estimated error, and so serves any scan, probe and range
correction. Read `layout`, `observation`, `elements` and `coupling` for the model, then `registration`, `fitting` and `channels`.
`fitting` takes the steps of `linearisation` on a `problem`, and `findings` judges the outcome. `calibration` runs all that for
each frequency, and stores the `model` from which `prediction` radiates any weights. `quantization` rounds the correction to the
hardware's steps, and `summary` puts it in words.
"""

from nfff_core.analysis.arrays.calibration import calibrate
from nfff_core.analysis.arrays.prediction import array_pattern, commanded_weights

__all__ = ["array_pattern", "calibrate", "commanded_weights"]
