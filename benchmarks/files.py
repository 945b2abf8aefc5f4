"""Reading a large table and many small files, and refusing what would take long."""

import io
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from skrf.io.touchstone import Touchstone

import nfff_core as nfff
from benchmarks.harness import Figure, mean_time, once
from nfff_core import simulation as sim
from nfff_core.formats.files import named_file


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


def analyser_csv_files() -> Iterator[Figure]:
    """Keysight's layout, with the same numbers as the Touchstone files."""
    rng, frequencies = np.random.default_rng(0), np.linspace(8, 12, 201)
    titles = ",".join(f"S{ports}({part})" for ports in (11, 21, 12, 22) for part in ("REAL", "IMAG"))
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"x{12 * x}mm_y{12 * y}mm.csv") for x, y in np.ndindex(50, 40)]
        for path in paths:
            rows = np.c_[frequencies, rng.normal(size=(201, 8))]
            np.savetxt(path, rows, "%.8g", ",", header=f"BEGIN CH1_DATA\nFreq(GHz),{titles}", footer="END", comments="")
        ours = mean_time(lambda: nfff.read_scan(folder, polarization="x", distance=0.1), 1)
        theirs = once(lambda: [pd.read_csv(path, skiprows=1, nrows=201) for path in paths])
    yield Figure(
        "2,000 CSV files of 201 frequencies",
        ours / theirs,
        2,
        "pandas.read_csv",
        f"{ours:.2f} s against {theirs:.2f} s",
    )


def _refusal_time(work: Callable[[], object]) -> float:
    def refused() -> None:
        try:
            work()
        except nfff.InputError:
            return
        raise AssertionError("It was not refused.")

    return mean_time(refused, 1)


def crowded_zip() -> Iterator[Figure]:
    """Files that are no scan, and Touchstone files that nothing places."""
    for name in ("note{}.txt", "m{}.s2p"):
        with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
            for number in range(100_000):
                archive.writestr(name.format(number), "1")
        ours = _refusal_time(lambda data=packed: nfff.read_scan(named_file("scan.zip", data.getvalue())))
        theirs = mean_time(lambda data=packed: zipfile.ZipFile(data).namelist(), 1)
        yield Figure(
            f"Refusing a zip of 100,000 files like {name.format(7)}",
            ours / theirs,
            5,
            "listings of the zip",
            f"{ours:.2f} s against {theirs:.2f} s",
        )


def distant_floor() -> Iterator[Figure]:
    """A floor 100 mm below the origin that was given as 100 m, with and without the antenna's shape."""
    dipole = sim.electric_dipoles(3e8, [(0, 0, 0), (0, 0, -0.2)], [(0, 0, 1e-3)] * 2)
    scan = sim.measure(dipole, sim.spherical_grid(4, 6, theta_max=84))
    right = mean_time(lambda: nfff.transform(scan, ground=-0.1), 1)
    wrong = max(
        _refusal_time(lambda shape=shape: nfff.transform(scan, ground=-100, **shape))
        for shape in ({}, {"box": (-0.05, -0.05, -0.05, 0.05, 0.05, 0.05)})
    )
    yield Figure(
        "Refusing a floor in the wrong unit",
        wrong / right,
        0.5,
        "transformations",
        f"{wrong:.3f} s against {right:.2f} s",
    )


BENCHMARKS = [million_rows, touchstone_files, analyser_csv_files, crowded_zip, distant_floor]
