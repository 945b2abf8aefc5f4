"""The ways from readings to a field. Each is a `Method` in a folder of its own, and `register` adds one.

A method's `__init__.py` declares its options and imports no numerics, so that the command can print its help at once.
"""

from nfff_core.methods.base import Method, Prepared
from nfff_core.methods.equivalence import Equivalence
from nfff_core.methods.located import LocatedSources
from nfff_core.methods.modal import MODAL_METHODS
from nfff_core.methods.nonredundant import NonRedundant
from nfff_core.methods.phaseless import PhaseRetrieval
from nfff_core.methods.registry import METHODS, register
from nfff_core.methods.sources import EquivalentSources

for _method in (*MODAL_METHODS, LocatedSources(), EquivalentSources(), NonRedundant(), Equivalence(), PhaseRetrieval()):
    register(_method)

__all__ = ["METHODS", "Method", "Prepared", "register"]
