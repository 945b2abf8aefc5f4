"""The published experiments, a file for each paper. Importing them registers them."""

from nfff_core.studies.papers import dagostino, eibert, farouq, qureshi, qureshi_tables, wittmann  # noqa: F401
