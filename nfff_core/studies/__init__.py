"""Simulated experiments, sweeps over their parameters, and the published studies.

Read `experiment` first, then `registry` and `catalogue` for the choices that it offers. `comparison` simulates and transforms an
experiment, `yardstick` measures its errors, and `sweeping` repeats that. `published` defines a study, and `papers` holds them all.
`scan_size` enlarges a scan that its antenna would touch, `memory` caches results, and `examples` has the simulated example scans.
"""

from nfff_core.studies import catalogue, papers  # noqa: F401  (importing them registers their entries)
from nfff_core.studies.comparison import Comparison, compare, simulate
from nfff_core.studies.examples import example_scan
from nfff_core.studies.experiment import Experiment
from nfff_core.studies.published import list_studies, run_study
from nfff_core.studies.registry import register_antenna, register_method, register_probe
from nfff_core.studies.sweeping import sweep

__all__ = [
    "Comparison",
    "Experiment",
    "compare",
    "example_scan",
    "list_studies",
    "register_antenna",
    "register_method",
    "register_probe",
    "run_study",
    "simulate",
    "sweep",
]
