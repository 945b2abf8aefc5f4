"""The non-redundant method on D'Agostino's array, against the classical transformation of his full grid."""

import tracemalloc
from collections.abc import Iterator

import numpy as np

import nfff_core as nfff
from benchmarks.harness import Figure, mean_time
from nfff_core import simulation as sim
from nfff_core.methods.nonredundant.sampling import Sampling
from nfff_core.simulation.grids import sampling_grid
from nfff_core.studies.papers.dagostino import ARRAY_BODY, Range, huygens_array


def nonredundant() -> Iterator[Figure]:
    probe = "circular:0.676"
    on, sampling = Range.of(huygens_array(), probe, 35), Sampling.of(ARRAY_BODY, 2 * np.pi, 35, 1.2, 1.15)
    full = on.scan(sim.spherical_grid(35, 180 / 255))
    classical = mean_time(lambda: nfff.transform(full, radius=27, probe=probe), 2)
    for name, how in (("iterative", (1 / 3,)), ("SVD", (1 / 2, True))):
        scan = on.scan(sampling_grid(sampling, *how))

        def work(scan: object = scan) -> None:
            nfff.transform(scan, rounded_cylinder=ARRAY_BODY.numbers, bandwidth=1.2, oversampling=1.15, probe=probe)

        seconds = mean_time(work, 2)
        detail = f"{seconds:.2f} s against {classical:.2f} s"
        yield Figure(f"19,489 non-redundant points, {name}", seconds / classical, 10, "classical transforms", detail)
        tracemalloc.start()
        work()
        yield Figure(f"19,489 non-redundant points, {name}: arrays", tracemalloc.get_traced_memory()[1] / 1e9, 1, "GB")
        tracemalloc.stop()


BENCHMARKS = [nonredundant]
