"""The standard horn of a gain comparison, transformed in the same way as the antenna that it is compared with."""

from typing import Any

import xarray as xr

from nfff_core import formats
from nfff_core.analysis.gain import probe_of
from nfff_core.fields.probes import named_probe
from nfff_core.fields.solution import Solution
from nfff_core.methods.options import PROBE
from nfff_core.model.basics import Progress
from nfff_core.model.errors import InputError
from nfff_core.run.transformation import solve


def standard_for(
    tested: xr.Dataset, standard: xr.Dataset | Solution, probe: Any, progress: Progress
) -> xr.Dataset | Solution:
    """The `standard` as a pattern or a solution. A scan is transformed with the `probe`, or else with that of the `tested` antenna."""
    if isinstance(standard, Solution) or formats.content_of(standard) != "scan":
        return standard
    if probe is None and (probe := probe_of(tested) or None) and not _is_a_name(probe):
        raise InputError(
            f"The antenna was corrected for the probe {probe}, and the standard horn's scan needs the same. Give it with {PROBE.flag}."
        )
    return solve(standard, {PROBE.name: probe}, progress)


def _is_a_name(probe: str) -> bool:
    try:
        return named_probe(probe) is not None
    except InputError:
        return False
