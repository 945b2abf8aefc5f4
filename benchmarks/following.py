"""Following a scan: where it stops, how good it is there, and what an update costs.

The scans are those of tools/ranges and tools/measured in the folder that NFFF_REFERENCE_DATA names, with their own true errors.
"""

import os
import runpy
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

import nfff_core as nfff
from benchmarks.harness import Figure, reference_data
from nfff_core import simulation as sim
from nfff_core.fields.readings import Readings
from nfff_core.formats import Mapping
from nfff_core.numerics.workers import working_on
from nfff_core.planning.progressive import progressive_order
from nfff_core.run.file_settings import mapping_and_settings
from nfff_core.run.following.follower import Follower

LEVEL_DB, ALLOWANCE_DB = -30, 3
SEEDS = range(100, 124)
_SHARES = 1.16 ** np.arange(-19, 1)
"""Of a scan's points at each look, from 6 % on. Each is just enough growth for the follower to look again."""


@dataclass(frozen=True)
class Case:
    name: str
    scan: xr.Dataset
    options: dict[str, Any]
    error_db: Callable[[nfff.Solution], float]


def cases(seeds: Any = SEEDS) -> Iterator[Case]:
    folder = Path(os.environ["NFFF_REFERENCE_DATA"])
    sys.path.append(str(folder / "tools"))
    ranges, measured = (runpy.run_path(str(folder / "tools" / name)) for name in ("ranges", "measured"))

    def simulated_error(antenna: Any, co_polar: Any, solution: nfff.Solution) -> float:
        return ranges["error_of"](solution, antenna, co_polar)[0]

    def measured_error(case: dict[str, Any], solution: nfff.Solution) -> float:
        pattern = solution.far_field(theta=case["theta"], phi=case["phi"]).squeeze("frequency")
        field = np.einsum("tpkc,ctp->tpk", case["axes"], [pattern.e_theta.values, pattern.e_phi.values])
        valid = pattern.valid.values.astype(bool)
        return measured["error_db"](measured["Result"](field, valid), case, valid)

    for seed in seeds:
        about, scan, antenna, co_polar = ranges["draw"](seed)
        yield Case(f"{seed} {about}", scan, {"probe": "huygens"}, partial(simulated_error, antenna, co_polar))
    for path in sorted(folder.glob("measured/*.npz")):
        case = dict(np.load(path))
        scan = nfff.make_scan(case["positions"], case["values"], case["pol"], float(case["frequency"]))
        yield Case(path.stem, scan, {}, partial(measured_error, case))


def progressive_lines(scan: xr.Dataset, path: Path) -> list[bytes]:
    surface = Readings.of(scan).surface()
    order, _ = progressive_order(surface, np.column_stack(surface.coordinates(scan.position.values)))
    nfff.write_scan(scan.isel(point=order), path)
    return path.read_bytes().splitlines(True)


def replayed(case: Case, path: Path) -> tuple[float, float, bool]:
    """The share of the points at the end, the true error there, and whether the follower took the level to be reached."""
    lines, shares = progressive_lines(case.scan, path), _SHARES.tolist()
    written = [0.0]

    def grow(fraction: float, words: str) -> None:
        if words:  # The follower is idle when it has nothing to say.
            return
        if not shares:
            raise EOFError
        written.append(shares.pop(0))
        path.write_bytes(b"".join(lines[: round(written[-1] * len(lines))]))

    path.unlink()
    follower = Follower(path, *mapping_and_settings(Mapping(), case.options), LEVEL_DB, stall=1e9)
    with working_on(None, 1), suppress(EOFError):
        next(event for event in follower.events(grow) if event.is_ending)
    assert follower.result is not None
    # The whole scan is judged as at a stall.
    return written[-1], case.error_db(follower.result.solution), follower.looks[-1].reaches(LEVEL_DB)


def following_stops() -> Iterator[Figure]:
    if not reference_data("where following stops"):
        return
    with tempfile.TemporaryDirectory() as folder:
        shares, errors, stopped = np.array([replayed(case, Path(folder, "scan.csv")) for case in cases()]).T
    short = errors[stopped == 1] > LEVEL_DB + ALLOWANCE_DB
    detail = f"{short.sum()} of {short.size} that stop; the worst has {errors[stopped == 1].max():.1f} dB"
    yield Figure("following: stops over 3 dB short", 100 * short.mean(), 10, "%", detail)
    never = f"{np.sum(stopped == 0)} of {stopped.size} never stop, and count as 100 %"
    yield Figure("following: median share of the points", 100 * np.median(shares), 40, "%", never)


def following_update() -> Iterator[Figure]:
    """From file to file, against the same transformation of all of the scan, and of the same points."""
    antenna = sim.planar_array(299_792_458.0, (5, 4), steer=(10, 30))
    scan = sim.measure(antenna, sim.planar_grid(3, (17, 17), 0.45)).drop_vars("nominal")
    with tempfile.TemporaryDirectory() as folder:
        path, output = Path(folder, "scan.csv"), Path(folder, "out.nc")
        lines = progressive_lines(scan, path)

        def seconds(share: float, **options: Any) -> float:
            path.write_bytes(b"".join(lines[: round(share * len(lines))]))
            times = []
            for _ in range(3):
                start = time.process_time()
                nfff.transform_file(path, output, workers=1, **options)
                times.append(time.process_time() - start)
            return min(times)

        whole, plain, update = seconds(1), seconds(0.4), seconds(0.4, follow=True, until=-10, stall=1)
    detail = f"{update / plain:.2f} of one of the same points"
    yield Figure("following: an update at 40 % of the points", update / whole, 1, "transformations", detail)


BENCHMARKS = (following_stops, following_update)
