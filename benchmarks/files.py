"""Reading a large table, and many small files."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from skrf.io.touchstone import Touchstone

import nfff_core as nfff
from benchmarks.harness import Figure, mean_time, once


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


def touchstone_files() -> Iterator[Figure]:
    """Against scikit-rf's bare parser, which is quicker than its `Network`."""
    rng, frequencies = np.random.default_rng(0), np.linspace(8, 12, 201)
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"x{12 * x}mm_y{12 * y}mm.s2p") for x, y in np.ndindex(50, 40)]
        for path in paths:
            np.savetxt(path, np.c_[frequencies, rng.normal(size=(201, 8))], "%.8g", header="GHz S RI R 50")
        runs = [
            (
                once(lambda: nfff.read_scan(folder, polarization="x", distance=0.1)),
                once(lambda: [Touchstone(path).s for path in paths]),
            )
            for _ in range(3)
        ]
    ours, theirs = sorted(runs, key=lambda run: run[0] / run[1])[1]
    yield Figure(
        "2,000 Touchstone files of 201 frequencies",
        ours / theirs,
        1.5,
        "scikit-rf",
        f"{ours:.2f} s against {theirs:.2f} s",
    )


BENCHMARKS = [million_rows, touchstone_files]
