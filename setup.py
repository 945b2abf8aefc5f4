"""The list of packages, which pyproject.toml cannot both search for and add to."""

from setuptools import find_packages, setup

packages = find_packages(include=["nfff_core*"]) + find_packages("dashboards", include=["nfff_dashboards*"])
setup(packages=[*packages, "nfff_examples", "nfff_examples.notebooks"])
