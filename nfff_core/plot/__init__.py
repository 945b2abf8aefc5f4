"""A self-contained HTML report of a pattern: its plots, figures, checks and settings."""

from nfff_core.plot.page import write_report

__all__ = ["write_report"]
