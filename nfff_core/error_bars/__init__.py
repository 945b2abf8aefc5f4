"""The error of a far field, from the scan and what is known of the instruments (Qureshi, Schmidt and Eibert 2013)."""

from nfff_core.error_bars.estimate import with_errors
from nfff_core.error_bars.summary import uncertainty

__all__ = ["uncertainty", "with_errors"]
