"""Whether the uncertainties of a solution's figures hold the truth, for the tests and the benchmarks."""

import numpy as np

import nfff_core as nfff
from nfff_core.analysis.margins import limits_of
from nfff_core.model.margins import UPPER_LIMIT

KINDS = {
    "directivity_dbi": "directivity",
    "width_3db_theta_deg": "widths",
    "width_3db_phi_deg": "widths",
    "peak_theta_deg": "pointing",
    "side_lobe_db": "side lobe",
}


def misses(solution, true_pattern):
    """For each figure that has a ±: its kind, whether it is a limit, and its error over that ±.

    `true_pattern` covers the sphere. A limit's error counts on its one side. The true side lobe is that of the valid directions.
    """
    measured, exact = nfff.figures(solution), nfff.figures(true_pattern)
    if measured.partial.item():
        valid = solution.far_field(theta=true_pattern.theta, phi=true_pattern.phi).valid.values
        exact["side_lobe_db"] = nfff.figures(true_pattern.assign(valid=(true_pattern.valid.dims, valid))).side_lobe_db
    for name, kind in KINDS.items():
        excess = (exact[name] - measured[name]).item() / measured[f"{name}_plus_minus"].item()
        is_limit = limits_of(measured, name) == [UPPER_LIMIT]
        if np.isfinite(excess):
            yield kind, is_limit, max(excess, 0) if is_limit else abs(excess)
