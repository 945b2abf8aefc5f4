"""The ways from readings to a field. Each is a `Method`, and `register` adds another.

Read `base` (the interface), `options` and `registry` first, and then `common`, which readies the readings for all methods.
`modal` fits plane, cylindrical or spherical waves, `located` builds the default fit on it, and `canonical` declares the three
methods that use both. `sources`, `nonredundant`, `equivalence` and `phaseless` are a method each.

`canonical` and each folder's `__init__.py` import no numerics, so that the command can print its help at once.
"""

from nfff_core.methods.base import Method, Prepared
from nfff_core.methods.canonical import MODAL_METHODS
from nfff_core.methods.equivalence import Equivalence
from nfff_core.methods.located import LocatedSources
from nfff_core.methods.nonredundant import NonRedundant
from nfff_core.methods.phaseless import PhaseRetrieval
from nfff_core.methods.registry import METHODS, register
from nfff_core.methods.sources import EquivalentSources

for _method in (*MODAL_METHODS, LocatedSources(), EquivalentSources(), NonRedundant(), Equivalence(), PhaseRetrieval()):
    register(_method)

__all__ = ["METHODS", "Method", "Prepared", "register"]
