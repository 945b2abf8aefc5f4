"""Measure: a visitor's own scan, from the file to the pattern."""

from nfff_dashboards.pages.measure.view import Measure

__all__ = ["Measure"]
