"""Plane, cylindrical or spherical waves: directly on a regular grid, and else by least squares."""
