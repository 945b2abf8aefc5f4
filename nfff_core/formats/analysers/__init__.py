"""Scans that are a network analyser's file for each position: reading each file, and finding where it was measured."""
