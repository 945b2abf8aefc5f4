"""How far to trust a result: the checks that every method shares, the estimated error, and error bars with their budget.

In the order in which they act:

- `screening` and `phases` check the readings before any fit.
- `checks` and `repeats` judge the fit's report.
- `estimate` gives every result its estimated error, and the warnings that follow from its size.
- `error_bars` adds the errors that the user states with `options`. `receiver` models those of a receiver.
"""
