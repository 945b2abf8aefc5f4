"""Transforming a scan again and again while it is measured."""
