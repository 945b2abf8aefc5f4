"""The cost of the modal transformations, on scans that are a wavelength deep."""

import cProfile
import pstats
import time
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import xarray as xr
from ducc0 import sht
from scipy import fft, special
from scipy.sparse.linalg import LinearOperator, lsqr

import nfff_core as nfff
from benchmarks.harness import Figure, mean_time, timed
from nfff_core import simulation as sim
from nfff_core.geometry.surfaces import Sphere
from nfff_core.model.basics import no_progress
from nfff_core.model.scan import Sweep
from nfff_core.run.options import settings_from
from nfff_core.run.transformation import Run, solve
from nfff_core.studies.comparison import antenna_of, options_of
from nfff_core.studies.papers.wittmann import CASES

FREQUENCY = 299_792_458.0
"""A wavelength is one metre."""


def error(name: str, solution: nfff.Solution, antenna: sim.Antenna, theta: np.ndarray) -> Figure:
    directions = {"theta": theta, "phi": np.arange(0, 360, 1.7)}
    level = nfff.error_level(solution.far_field(**directions), antenna.far_field(**directions))
    return Figure(f"{name}: largest error", float(level.max()), -70, "dB")


def ball(size: float, count: int = 200) -> sim.Antenna:
    """Dipoles all through a ball whose k a is `size`, so that every mode is excited."""
    rng = np.random.default_rng(0)
    inside = rng.normal(size=(count, 3))
    inside *= size / (2 * np.pi) * rng.random((count, 1)) ** (1 / 3) / np.linalg.norm(inside, axis=1, keepdims=True)
    return sim.electric_dipoles(FREQUENCY, inside, rng.normal(size=(count, 3)) + 1j * rng.normal(size=(count, 3)))


def rough_sphere(size: float, step: float, count: int = 200) -> tuple[sim.Antenna, xr.Dataset]:
    """At 1.5 times the ball's radius, a wavelength deep."""
    antenna, grid = ball(size, count), sim.spherical_grid(1.5 * size / (2 * np.pi), step)
    return antenna, sim.measure(antenna, sim.random_errors(grid, 1.0, angle=step / 4)).drop_vars("nominal")


def spent_in(work: Callable[[], object], word: str) -> float:
    """The share of the time that goes to the compiled functions with that `word` in their names."""
    profile = cProfile.Profile()
    profile.runcall(work)
    self_times = {name: entry[2] for (_, _, name), entry in pstats.Stats(profile).stats.items()}
    return sum(seconds for name, seconds in self_times.items() if word in name) / sum(self_times.values())


def sphere_irregular() -> Iterator[Figure]:
    """The yardstick is one spin-1 synthesis at the same points.

    The fit needs nearly the whole target in such calls: 15 iterations, forward and back, with about three radial terms, and
    the real and imaginary parts apart. The last third of its time goes to array work, the area weights and the set-up.
    """
    antenna, scan = rough_sphere(115, 1.2)
    alm, (theta, phi, _) = np.ones((2, 133 * 134 // 2), complex), Sphere().coordinates(scan.position.values)
    places = np.c_[theta, phi % (2 * np.pi)]

    def bare() -> None:
        sht.synthesis_general(alm=alm, spin=1, lmax=132, loc=places, epsilon=1e-5)

    for label, options in (("", {}), (", accuracy 1e-4", {"accuracy": 1e-4})):
        # The yardstick is timed next to each run, because a shared machine's speed drifts.
        runs = [(*timed(scan, modes=132, **options), mean_time(bare, 100)) for _ in range(5)]
        seconds, solution, call = sorted(runs, key=lambda run: run[0] / run[2])[2]
        share, name = spent_in(partial(nfff.transform, scan, modes=132, **options), "ducc0"), f"Sphere, N = 132{label}"
        detail = f"{seconds:.2f} s against {1e3 * call:.2f} ms; {solution.report.iterations.item()} iterations, {share:.0%} in ducc0"
        yield Figure(f"{name}: whole transform", seconds / call, 200, "synthesis_general calls", detail)
        yield error(name, solution, antenna, np.arange(0, 180, 1.3))


def sphere_regular() -> Iterator[Figure]:
    """The yardstick takes the real and the imaginary part of the field to modes, and those to a grid of one degree.

    It is handed a grid, while nfff has to recognise one among listed points, which is two fifths of its time. nfff also finds
    the peak and the beamwidths, the residual and the estimated error, and its transforms alone take 2.5 times the yardstick.
    """
    antenna = ball(160)
    scan = sim.measure(antenna, sim.spherical_grid(40, 180 / 182)).drop_vars("nominal")
    field = scan.value.values[0].T.reshape(2, 183, 364)

    def bare() -> None:
        for part in (field.real, field.imag):
            alm = sht.analysis_2d(map=part, spin=1, lmax=180, geometry="CC")
            sht.synthesis_2d(alm=alm, spin=1, lmax=180, geometry="CC", ntheta=181, nphi=360)

    def ours() -> None:
        nfff.transform(scan, modes=180).far_field(1)

    seconds, reference = sorted(
        ((mean_time(ours, 3), mean_time(bare, 10)) for _ in range(5)), key=lambda run: run[0] / run[1]
    )[2]
    detail = f"{seconds:.3f} s against {reference:.3f} s; {spent_in(ours, 'ducc0') + spent_in(ours, 'pocketfft'):.0%} in transforms"
    yield Figure("Regular sphere, N = 180, to a pattern", seconds / reference, 3, "bare analyses and syntheses", detail)
    yield error("Regular sphere, N = 180", nfff.transform(scan, modes=180), antenna, np.arange(0, 180, 1.3))


def sphere_against_dense() -> Iterator[Figure]:
    """Farouq's method: the matrix from tabulated Hankel and Legendre functions, and SciPy's LSQR to the same residual."""
    antenna, scan = rough_sphere(48, 180 / 66)
    start, (theta, phi, r) = time.perf_counter(), Sphere().coordinates(scan.position.values)
    x, n, theta = 2 * np.pi * r, np.arange(61)[:, None], theta.clip(1e-9, np.pi - 1e-9)
    hankel, slope = (special.spherical_jn(n, x, d) - 1j * special.spherical_yn(n, x, d) for d in (False, True))
    legendre, turn = special.sph_legendre_p_all(60, 60, theta, diff_n=1), np.exp(1j * np.outer(np.r_[0:61, -60:0], phi))
    matrix, column = np.empty((2 * 60 * 62, 2, x.size), complex), 0
    for degree in range(1, 61):
        m = np.r_[-degree : degree + 1]
        along, round_ = (
            part * turn[m] / degree
            for part in (legendre[1, degree, m], 1j * m[:, None] * legendre[0, degree, m] / np.sin(theta))
        )
        for radial, parts in (
            (hankel[degree], (round_, -along)),
            (hankel[degree] / x + slope[degree], (along, round_)),
        ):
            matrix[column : column + m.size], column = radial * np.stack(parts, axis=1), column + m.size
    matrix = matrix.reshape(column, -1).T
    values = np.einsum(
        "nca,nda,nd->cn", Sphere().frame(theta, phi)[:, :2], scan.pol.values, scan.value.values[0]
    ).ravel()
    operator = LinearOperator(matrix.shape, matrix.dot, lambda y: (y.conj() @ matrix).conj(), dtype=complex)
    _, _, steps, misfit, *_ = lsqr(operator, values, atol=1e-5, btol=1e-5, iter_lim=300)
    theirs, (ours, solution) = (
        time.perf_counter() - start,
        min((timed(scan, modes=60) for _ in range(3)), key=lambda run: run[0]),
    )
    left = 20 * np.log10(misfit / np.linalg.norm(values))
    detail = f"{ours:.2f} s against {theirs:.0f} s, {theirs / ours:.0f} times; LSQR took {steps} steps to {left:.0f} dB"
    yield Figure("Sphere, N = 60, against a dense matrix", 30 * ours / theirs, 1, "thirtieths of its time", detail)
    yield error("Sphere, N = 60", solution, antenna, np.arange(0, 180, 1.3))


def wittmann_iteration() -> Iterator[Figure]:
    """Case 2, whose depth is two wavelengths. The time between progress reports is that of one iteration."""
    stamps: list[float] = []

    def stamp(fraction: float, message: str) -> None:
        if "iteration" in message:
            stamps.append(time.perf_counter())

    scan = nfff.studies.simulate(CASES[2])
    solution = nfff.transform(scan, progress=stamp, **options_of(CASES[2], "wittmann") | {"tolerance": 1e-6})
    seconds = float(np.mean(np.diff(stamps))) / 2
    values = scan.value.values[0, :, 0].reshape(161, 161).copy()
    transform_time = mean_time(lambda: fft.fft2(values), 200)
    detail = f"{1e3 * seconds:.1f} ms against {1e3 * transform_time:.2f} ms; rank {int(solution.report['terms'][0])}"
    yield Figure(
        "Wittmann's case 2: an iteration a polarisation", seconds / transform_time, 100, "FFTs of 161 x 161", detail
    )
    yield error("Wittmann's case 2", solution, antenna_of(CASES[2]), np.arange(0, 50, 0.7))


def prepared_points() -> Iterator[Figure]:
    """A second beam on the same points, against a whole transformation of it. Neither looks for the peak."""
    plane = sim.random_errors(sim.planar_grid(3, 22, 0.44), 0.5)
    cases = {
        "regular sphere": (sim.spherical_grid(20, 2), [ball(60), ball(60, 150)], {}),
        "irregular plane": (
            plane,
            [sim.planar_array(FREQUENCY, steer=(angle, 0)) for angle in (0, 20)],
            {"locate": "off"},
        ),
        "sphere with a probe": (
            sim.random_errors(sim.spherical_grid(6, 5), 0.5),
            [ball(15), ball(15, 150)],
            {"probe": "rectangular:0.76x0.34"},
        ),
        "sources": (sim.spherical_grid(4, 8), [ball(6), ball(6, 150)], {"sphere": (0, 0, 0, 1.3), "accuracy": 1e-4}),
    }
    for name, (grid, antennas, options) in cases.items():
        first, second = (
            sim.measure(antenna, grid, probe=options.get("probe")).drop_vars("nominal") for antenna in antennas
        )
        prepared = Run(Sweep.of(first), settings_from(options), no_progress).task(0).prepared()[0]
        prepared.solve(first.value.values.ravel())
        again = mean_time(partial(prepared.solve, second.value.values.ravel()), 2)
        fresh = mean_time(partial(solve, second, options, thorough=False), 2)
        detail = f"{again:.3f} s against {fresh:.3f} s"
        yield Figure(f"Prepared points, {name}", again / fresh, 1, "fresh transformations", detail)


BENCHMARKS = [sphere_irregular, sphere_regular, sphere_against_dense, wittmann_iteration, prepared_points]
