"""The front door: it opens what the options name, and spreads the frequencies over workers."""
