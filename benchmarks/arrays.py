"""How well an array's channels are calibrated, and what that costs."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

import nfff_core as nfff
from benchmarks.harness import Figure, once, peak_memory, reference_data, timed
from coupled_arrays import CoupledArray, lattice

SEEDS = 10


def array_cost() -> Iterator[Figure]:
    """`nfff.elements` on a scan of five beams, its own transformation included."""
    for side, target in ((8, 3), (32, 10)):
        array = CoupledArray.of_dipoles(lattice(side, side))
        scan, calibrations = array.scan(array.commanded()), []
        seconds, solution = timed(scan)
        fit = once(lambda: calibrations.append(nfff.elements(solution, array.layout, array.commanded())))  # noqa: B023
        level, phase = array.errors(calibrations[0])[0].std(axis=1)
        detail = f"of {seconds:.1f} s; off by {level:.2f} dB and {phase:.2f} degrees RMS"
        yield Figure(f"Calibrating {side**2:,} elements", 1 + fit / seconds, target, "transformations", detail)
    yield Figure("The same: memory", peak_memory(), 4, "GB")


def array_accuracy() -> Iterator[Figure]:
    """The two arrays that NEC-2 solved, with five beams and with the first alone, from scans with noise at -55 dB."""
    if not (folder := reference_data("the arrays that NEC-2 solved")):
        return
    for name in ("square", "hexagon"):
        arrays = [CoupledArray.from_nec(folder / f"arrays/{name}.npz", seed) for seed in range(SEEDS)]
        layout, commanded = arrays[0].layout, arrays[0].commanded()
        solutions = [nfff.transform(array.scan(commanded, seed=seed)) for seed, array in enumerate(arrays)]
        five = [nfff.elements(solution, layout, commanded) for solution in solutions]
        single = [nfff.elements(solution.sel(beam="beam 0"), layout, commanded[0]) for solution in solutions]
        for label, calibrations, targets in (("five beams", five, (0.2, 1.5)), ("one beam", single, (None, None))):
            errors, margins = np.array([array.errors(table) for array, table in zip(arrays, calibrations)]).swapaxes(
                0, 1
            )
            for rms, target, unit in zip(errors.std(axis=2).T, targets, ("dB", "degrees")):
                yield Figure(
                    f"{name}, {label}: median RMS error", np.median(rms), target, unit, f"{rms.max():.2f} at worst"
                )
            held = 100 * np.mean(np.abs(errors) <= margins)
            yield Figure("The same: the ±'s coverage, off 92 %", abs(held - 92), 7, "%", f"{held:.1f} %")
        misnamed = sum((table.state.values[0] != array.states).sum() for array, table in zip(arrays, five))
        yield Figure(f"{name}, five beams: misnamed channels", misnamed, 0, "")
        misses = np.max([_side_lobe_misses(array, table) for array, table in zip(arrays, five)], axis=0)
        yield Figure("Corrected side lobes, off exact gains'", misses[0], 0.5, "dB", "the worst of every beam")
        yield Figure("Corrected side lobes, off the prediction", misses[1], 0.5, "dB", "the worst of every beam")


def _side_lobe_misses(array: CoupledArray, calibration: xr.Dataset) -> np.ndarray:
    """How far the corrected array's side-lobe level is from that with exact gains, and from the predicted one."""
    predicted = nfff.array_pattern(calibration)
    corrected, exact = (
        array.pattern(array.commanded() * gains, step=2).assign(valid=(predicted.valid.dims, predicted.valid.values))
        for gains in (array.gains * calibration.correction.values[0], array.gains != 0)
    )
    levels = [nfff.figures(pattern).side_lobe_db.values for pattern in (corrected, exact, predicted)]
    return np.abs(levels[0] - levels[1:]).max(axis=(1, 2))


BENCHMARKS = [array_cost, array_accuracy]
