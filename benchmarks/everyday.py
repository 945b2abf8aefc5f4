"""What a range does all day: one run of the command, and a sweep of many frequencies."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr

import nfff_core as nfff
from benchmarks.harness import Figure, once, timed
from nfff_core import simulation as sim

FREQUENCIES = np.linspace(9e9, 11e9, 101)
GRIDS = {
    "regular sphere": sim.spherical_grid(0.3, 5),
    "irregular sphere": sim.random_errors(sim.spherical_grid(0.3, 5), 0.01, angle=0.5),
    "irregular plane, located": sim.random_errors(sim.planar_grid(0.1, 0.6, 0.0125), 0.005, along=0.002),
}


def first_command() -> Iterator[Figure]:
    """The README's, as a whole process."""
    with tempfile.TemporaryDirectory() as folder:
        scan = Path(__file__).parents[1] / "data/horn-sphere.csv"
        ours = [sys.executable, "-m", "nfff_core.cli", "transform", scan, "-o", Path(folder, "pattern.csv")]
        bare = [sys.executable, "-c", "import numpy, scipy.linalg, xarray, ducc0"]
        runs = [[once(partial(subprocess.check_output, words)) for words in (ours, bare)] for _ in range(15)]
    seconds, imports = sorted(runs, key=lambda run: run[0] / run[1])[7]
    yield Figure("The first command", seconds / imports, 2, "bare imports", f"{seconds:.2f} s against {imports:.2f} s")


def _error_db(solution: nfff.Solution, horn: sim.Antenna, index: int = 0) -> float:
    pattern = solution.far_field(4).isel(frequency=[index])
    exact = horn.far_field(theta=pattern.theta, phi=pattern.phi)
    return float(nfff.error_level(pattern, exact).where(pattern.valid).max())


def frequency_sweeps() -> Iterator[Figure]:
    """A horn at an SNR of 70 dB, with no option. The errors are compared at every tenth frequency."""
    horns = [sim.horn(frequency, 0.1, 0.07, length=0.12) for frequency in FREQUENCIES]
    for name, grid in GRIDS.items():
        scans = [sim.measure(horn, grid).drop_vars("nominal") for horn in horns]
        sweep = sim.add_noise(xr.concat(scans, "frequency", data_vars="minimal"), 70)
        scans = [sweep.isel(frequency=[index]) for index in range(FREQUENCIES.size)]
        nfff.transform(scans[0])
        (seconds, together), start = timed(sweep), time.perf_counter()
        alone = [nfff.transform(single) for single in scans]
        separately = time.perf_counter() - start
        detail = f"{seconds:.1f} s against {separately:.1f} s"
        yield Figure(f"101 frequencies, {name}", seconds / separately, 0.6, "of separate ones", detail)
        errors = [(_error_db(together, horns[at], at), _error_db(alone[at], horns[at])) for at in range(0, 101, 10)]
        ours, theirs = np.mean(errors, axis=0)
        yield Figure("Their mean error, over that of separate ones", ours - theirs, 1, "dB", f"{ours:.1f} dB")


BENCHMARKS = [first_command, frequency_sweeps]
