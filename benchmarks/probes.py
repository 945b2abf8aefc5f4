"""What probe correction adds to a whole transformation, on scans that are a wavelength deep."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from benchmarks.harness import Figure
from benchmarks.modal import FREQUENCY, error, timed
from nfff_core import simulation as sim
from nfff_core.formats.probes import open_probe

_ON_AXIS = sim.huygens_sources(FREQUENCY, [(0, 0, 0), (0, 0, -0.3)], [(1, 0, 0), (np.exp(0.6j * np.pi), 0, 0)])
_LOPSIDED = _ON_AXIS + sim.huygens_sources(FREQUENCY, (0.05, 0.09, 0.1), (0.7j, 0.2, 0))


def probes() -> Iterator[Figure]:
    """Each probe corrects its own scan. The lopsided one has orders up to 5 or more above the accuracy."""
    rng, array = np.random.default_rng(0), sim.planar_array(FREQUENCY, (18, 18), taper=40)
    ball = sim.electric_dipoles(FREQUENCY, rng.uniform(-6, 6, (60, 3)), rng.normal(size=(60, 3)))
    facing_x = array.turned([(0, 0, 1), (1, 0, 0), (0, 1, 0)])
    cases = {
        "Sphere": (ball, sim.spherical_grid(25, 1.8), np.arange(0, 180, 1.3), {"radius": ball.radius}),
        "Cylinder": (facing_x, sim.cylindrical_grid(6, 70, 0.45, 4), np.arange(50, 130, 0.7), {}),
        "Plane": (array, sim.planar_grid(4, 60, 0.45), np.arange(0, 40, 0.7), {}),
    }
    kinds = {"ideal": (None, 0), "first-order": (open_probe(_ON_AXIS), 1.5), "higher-order": (open_probe(_LOPSIDED), 8)}
    for name, (antenna, grid, theta, options) in cases.items():
        grid = sim.random_errors(grid, 1.0, along=0.1, angle=0.3)
        scans = {
            kind: sim.measure(antenna, grid, probe=probe).drop_vars("nominal") for kind, (probe, _) in kinds.items()
        }
        runs = [
            {kind: timed(scans[kind], probe=kinds[kind][0], locate="off", **options) for kind in kinds}
            for _ in range(3)
        ]
        for kind, (_, target) in list(kinds.items())[1:]:
            (seconds, solution), (ideal, uncorrected) = runs[-1][kind], runs[-1]["ideal"]
            ratio = float(np.median([run[kind][0] / run["ideal"][0] for run in runs]))
            counts = " against ".join(str(int(fit.report.iterations[0])) for fit in (solution, uncorrected))
            yield Figure(
                f"{name}, {kind} probe",
                ratio,
                target,
                "ideal ones",
                f"{seconds:.1f} s against {ideal:.1f} s; {counts} iterations",
            )
            probe_error, plains = (
                error(f"{name}, {kind} probe", fit, antenna, theta) for fit in (solution, uncorrected)
            )
            yield replace(
                probe_error,
                target=max(probe_error.target, round(plains.value) + 3),
                detail=f"ideal {plains.value:.0f} dB",
            )


BENCHMARKS = [probes]
