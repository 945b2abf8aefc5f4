"""Reading a large table."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import nfff_core as nfff
from benchmarks.harness import Figure, mean_time


def million_rows() -> Iterator[Figure]:
    """Seven significant digits, as instruments write them: the shorter the cells, the less time pandas itself takes."""
    values = np.random.default_rng(0).uniform(0.1, 3, (1_000_000, 7))
    for names in ("x_m,y_m,z_m,ex_re,ex_im,ey_re,ey_im", "r_m,theta_deg,phi_deg,etheta_re,etheta_im,ephi_re,ephi_im"):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "scan.csv")
            np.savetxt(path, values, "%.7g", ",", header=f"# frequency_hz = 1e9\n{names}", comments="")
            runs = [
                (
                    mean_time(lambda p=path: nfff.read_scan(p), 1),
                    mean_time(lambda p=path: pd.read_csv(p, skiprows=1), 1),
                )
                for _ in range(9)
            ]
        ours, theirs = sorted(runs, key=lambda run: run[0] / run[1])[4]
        yield Figure(
            f"A million rows of {names[:11]}...",
            ours / theirs,
            2,
            "pandas.read_csv",
            f"{ours:.2f} s against {theirs:.2f} s",
        )


BENCHMARKS = [million_rows]
