"""A range that checks itself: its faults, found in what the antenna's own fields cannot explain, and its room."""
