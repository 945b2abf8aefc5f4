"""Fast sums and special functions. Nothing here knows about antennas."""
