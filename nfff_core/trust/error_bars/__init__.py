"""The error of a far field, from the scan and what is known of the instruments (Qureshi, Schmidt and Eibert 2013)."""

from nfff_core.trust.error_bars.estimate import with_errors

__all__ = ["with_errors"]
