"""The error of a far field, from the scan and what is known of the instruments (Qureshi, Schmidt and Eibert 2013).

`causes` turns each stated error into a change of the readings, `draws` sends those through the fit, and `profiles` reduces
the results to rows of the budget. `estimate` puts them together.
"""

from nfff_core.trust.error_bars.estimate import with_errors

__all__ = ["with_errors"]
