"""The inverse problem that every method shares: readings = A · prior · unknowns + noise.

`problem` weights it, `holdout` picks the readings that test a fit, and `fitting` leads from a trial fit to the final one.
The solvers in `krylov` and `arnoldi` know nothing of antennas. `retrieval` is for readings without phase.
"""
