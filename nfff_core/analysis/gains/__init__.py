"""From a pattern's level in volts to gains, efficiencies and watts, with their uncertainties.

Read `feed` for what the user states, with `frequency_table` for what is stated by frequency. `calibration` turns that, and any
standard horn, into factors on |E|^2, and `budget` gives their uncertainty. `levels` applies both to a beam.
"""
