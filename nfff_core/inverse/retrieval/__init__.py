"""Phase retrieval for any `LinearOperator`: readings whose phase is known only within groups, or not at all.

Read `magnitudes` for the data and their likelihood, `models` for the fields that may explain them, and then `search`.
"""

from nfff_core.inverse.retrieval.magnitudes import Magnitudes
from nfff_core.inverse.retrieval.models import Model, Reduced, Whole, leading_directions
from nfff_core.inverse.retrieval.search import Retrieved, Search

__all__ = ["Magnitudes", "Model", "Reduced", "Retrieved", "Search", "Whole", "leading_directions"]
