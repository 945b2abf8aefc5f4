"""`python -m nfff_core.cli` runs the `nfff` command."""

from nfff_core.cli import main

main()
