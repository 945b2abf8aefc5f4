"""The faults that nfff knows. A new one is a file with a `Fault`, listed here."""

from nfff_core.corrections.faults import outliers
from nfff_core.corrections.faults.alignment import Alignment
from nfff_core.corrections.faults.backlash import Backlash
from nfff_core.corrections.faults.base import Fault
from nfff_core.corrections.faults.drift import Drift
from nfff_core.corrections.faults.leakage import Leakage
from nfff_core.corrections.faults.reflections import Reflections

FAULTS: tuple[type[Fault], ...] = (Leakage, Drift, Reflections, Backlash, Alignment)
"""In the order in which they are removed, which is from the receiver back to the probe."""
NAMES = (outliers.NAME, *(kind.name for kind in FAULTS))
