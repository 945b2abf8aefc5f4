"""Scans without a common phase."""
