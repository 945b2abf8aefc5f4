"""Plots that are built once and then given new data. They know nothing of pages or of how the data was made."""
