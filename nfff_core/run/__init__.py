"""The front door: it opens what the options name, spreads the frequencies over workers, and streams and resumes."""
