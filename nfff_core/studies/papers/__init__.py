"""The published experiments, a file for each paper. Importing them registers them.

`common` has what they share, and `qureshi` is the shortest example. Each study needs a check in tests/studies/test_studies.py.
"""

from nfff_core.studies.papers import dagostino, eibert, farouq, qureshi, qureshi_tables, wittmann  # noqa: F401
