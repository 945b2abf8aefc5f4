"""The standard horn of a gain comparison, transformed in the same way as the antenna that it is compared with."""

from typing import Any

import xarray as xr

from nfff_core import formats
from nfff_core.analysis.gains.calibration import probe_of
from nfff_core.fields.probes import named_probe
from nfff_core.methods.options import PROBE
from nfff_core.model.basics import Progress
from nfff_core.model.errors import InputError
from nfff_core.model.scan import pick_frequency
from nfff_core.results.solution import Solution
from nfff_core.run.gain_options import STANDARD_PROBE
from nfff_core.run.transformation import solve


def standard_for(
    tested: xr.Dataset | Solution, standard: xr.Dataset | Solution, probe: Any, progress: Progress, **keywords: Any
) -> xr.Dataset | Solution:
    """The `standard` as a pattern or a solution.

    A scan is transformed at the frequencies of the `tested` antenna, with the `probe` or else with that antenna's, and with
    any further `keywords` of `transform`.
    """
    if not isinstance(standard, xr.Dataset) or formats.content_of(standard) != "scan":
        return standard
    if probe is None:
        # The antenna's result keeps only a description of its probe, which can be opened again only if it is a name.
        probe = probe_of(tested) or None
        if probe and not _is_named_probe(probe):
            raise InputError(
                f"The antenna was corrected for the probe {probe}, and the standard horn's scan needs the same. "
                f"Give it with {STANDARD_PROBE.flag}."
            )
    try:
        return solve(pick_frequency(standard, formats.frequencies_of(tested)), keywords | {PROBE.name: probe}, progress)
    except InputError as error:
        raise InputError(f"The standard horn: {error}") from None


def _is_named_probe(probe: str) -> bool:
    try:
        return named_probe(probe) is not None
    except InputError:
        return False
