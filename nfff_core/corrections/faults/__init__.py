"""The faults of a range that nfff can find and remove, a file for each.

To add a fault:

1. Write a file here with a subclass of one of the two kinds in `base`. A `SignalFault` changes the values that the receiver
   reads: `leakage` is the shortest example. A `GeometryFault` moves the probe: see `backlash`.
2. List the class in `FAULTS` below. The search, `--correct`, the finding, the report's figures and the budget follow from that.
3. Name it in the help of `CORRECT` in `corrections/options.py`, and describe it in docs/range.md.
4. Test that it is recovered from a simulated scan, as tests/corrections/test_faults.py does for the others.

Outliers have no parameters, so `outliers` is no `Fault`, and the search treats them apart.
"""

from nfff_core.corrections.faults import outliers
from nfff_core.corrections.faults.alignment import Alignment
from nfff_core.corrections.faults.backlash import Backlash
from nfff_core.corrections.faults.base import Fault
from nfff_core.corrections.faults.drift import Drift
from nfff_core.corrections.faults.leakage import Leakage
from nfff_core.corrections.faults.reflections import Reflections

FAULTS: tuple[type[Fault], ...] = (Leakage, Drift, Reflections, Backlash, Alignment)
"""Every fault, in the order in which they are removed, which is from the receiver back to the probe."""
NAMES = (outliers.NAME, *(kind.name for kind in FAULTS))
"""The names that `--correct` takes."""
