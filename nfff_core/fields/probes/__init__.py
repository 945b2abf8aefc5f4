"""Probes, which turn a field into a reading.

`probe` defines a `Probe` by the harmonics of its pattern. `named` models the standard ones, and `fitting` makes one from
a pattern that was measured or simulated.
"""

from nfff_core.fields.probes.named import PROBE_NAMES, named_probe
from nfff_core.fields.probes.probe import Probe, ProbeModel

__all__ = ["PROBE_NAMES", "Probe", "ProbeModel", "named_probe"]
