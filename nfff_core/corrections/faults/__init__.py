"""The faults of a range that nfff can find and remove, a file for each.

To add a fault:

1. Write a file here with a subclass of one of the two kinds in `base`. A `SignalFault` changes the values that the receiver
   reads: `leakage` is the shortest example. A `GeometryFault` moves the probe: see `backlash`.
   Its `term` is a key of `model.terms.TERMS`. If it needs the readings' times, name it beside drift in `fault_search`.
2. List the class in `FAULTS` below, in the order of removal.
   The search, `--correct`, the finding, the report's figures and the budget follow from that.
3. Name it in the help of `CORRECT` in `corrections/options.py`, and describe it in docs/range.md, and run
   `python docs/make_reference.py`.
4. Simulate it in `simulation/range_faults.py`, and test that it is recovered, as tests/corrections/test_faults.py does for the others.
5. To offer it in experiments, add a field of `Experiment`, list it in `_RANGE_FAULTS` of `studies/comparison.py`, and switch it off
   in the baseline "regular" of `studies/catalogue.py`.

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
