"""How a field becomes a reading."""

from nfff_core.fields.probes.named import PROBE_NAMES, named_probe
from nfff_core.fields.probes.probe import Probe, ProbeModel

__all__ = ["PROBE_NAMES", "Probe", "ProbeModel", "named_probe"]
