"""Files of format version 1, which keep a warning as its sentence alone."""

import xarray as xr

from nfff_core.model.findings import ONE_POLARIZATION, Finding

_ONE_POLARIZATION = "Only one polarisation was measured"
"""The warning as version 1 worded it. It is the only warning whose meaning later steps need."""


def findings_in(warnings: str) -> list[Finding]:
    """A finding for each line of stored `warnings`."""
    return [
        Finding(ONE_POLARIZATION if _ONE_POLARIZATION in line else "stored", line) for line in warnings.splitlines()
    ]


def with_codes(pattern: xr.Dataset) -> xr.Dataset:
    """A pattern with the attribute `findings`, if it has a warning that needs its code."""
    codes = {finding.code for finding in findings_in(str(pattern.attrs.get("warnings", "")))}
    if "findings" in pattern.attrs or ONE_POLARIZATION not in codes:
        return pattern
    return pattern.assign_attrs(findings=ONE_POLARIZATION)
