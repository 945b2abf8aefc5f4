"""The error of a far field, from the scan and what is known of the instruments (Qureshi, Schmidt and Eibert 2013)."""

from nfff_core.error_bars.estimate import with_errors
from nfff_core.error_bars.summary import interval_rows, uncertainty

__all__ = ["interval_rows", "uncertainty", "with_errors"]
