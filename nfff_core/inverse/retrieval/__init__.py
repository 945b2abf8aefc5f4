"""Phase retrieval for any `LinearOperator`: readings whose phase is known only within groups, or not at all.

Read `magnitudes` for the data and their likelihood, `models` for the fields that may explain them, and then `search`.
"""

from nfff_core.inverse.retrieval.magnitudes import Magnitudes
from nfff_core.inverse.retrieval.models import MatrixFreeModel, Model, ReducedModel, leading_directions
from nfff_core.inverse.retrieval.search import RetrievalResult, Search

__all__ = ["Magnitudes", "MatrixFreeModel", "Model", "ReducedModel", "RetrievalResult", "Search", "leading_directions"]
