"""What an antenna from a simulator's file costs in a sweep, beside the model antenna that the file was written from."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import nfff_core as nfff
from benchmarks.harness import Figure, once
from nfff_core.studies import Experiment, register_antenna, sweep
from nfff_core.studies.comparison import antenna_of
from nfff_core.studies.memory import forget
from nfff_core.studies.registry import ANTENNAS

CASES = [("horn", "spherical", "dipole"), ("horn", "spherical", "rectangular"), ("horn", "planar", "dipole")]
CASES += [("dish", "spherical", "dipole")]


def _sweep_time(experiment: Experiment) -> float:
    forget()
    return once(partial(sweep, experiment, {"chi_r": [0.05, 0.1, 0.2, 0.4]}, workers=1))


def sweeps_on_a_file() -> Iterator[Figure]:
    """Both antennas get the same scan. Opening the file is done once for all sweeps, so its time is given apart."""
    for antenna, geometry, probe in CASES:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "antenna.ffd")
            nfff.write_pattern(antenna_of(Experiment(antenna=antenna)).far_field(2), path)
            opening = once(partial(register_antenna, "from-file", "From a file", path))
        from_file = Experiment(antenna="from-file", geometry=geometry, probe=probe)
        scan = {name: from_file.value(name) for name in ("distance", "size", "angle_step")}
        model = from_file.replace(antenna=antenna, **scan)
        nfff.studies.compare(model)
        ours, theirs = _sweep_time(from_file), _sweep_time(model)
        detail = f"of {theirs:.2f} s, after {opening:.2f} s to open it"
        yield Figure(f"A file's {antenna}: {geometry}, {probe} probe", ours / theirs, 2, "model sweeps", detail)
    del ANTENNAS["from-file"]


BENCHMARKS = [sweeps_on_a_file]
