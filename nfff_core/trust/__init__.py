"""How far to trust a result: the checks that every method shares, and error bars with their budget."""
