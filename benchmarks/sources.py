"""The multilevel product against fmm3dpy and against its own size, and Eibert's horn. fmm3dpy is the extra `benchmark`."""

import multiprocessing
import time
import tracemalloc
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import nfff_core as nfff
from benchmarks.harness import Figure, mean_time, peak_memory
from nfff_core import simulation as sim
from nfff_core.fields.expansions.radiation import Radiation
from nfff_core.fields.multilevel import kernels
from nfff_core.fields.multilevel.planning import make_plan
from nfff_core.fields.multilevel.sums import DirectSum, MultilevelSum
from nfff_core.fields.readings import Readings
from nfff_core.geometry.shapes import box_mesh
from nfff_core.operators.modal import ModalOperator


def on_box(sides, count, rng):
    """Random points, in radians, on a box whose sides are in wavelengths."""
    sides = np.asarray(sides, float)
    points, normal = rng.random((count, 3)) - 0.5, rng.choice(3, count, p=(1 / sides) / (1 / sides).sum())
    points[np.arange(count), normal] = rng.choice((-0.5, 0.5), count)
    return 2 * np.pi * sides * points


def scene(share=1.0):
    rng, sides = np.random.default_rng(0), np.array([24 * share**0.5, 24 * share**0.5, 2])
    sources, targets = on_box(sides, int(80_000 * share), rng), on_box(sides + 3, int(40_000 * share), rng)
    return targets, sources, rng.normal(size=(len(sources), 2, 3, 2)) @ (1, 1j)


def product(targets, sources, accuracy=1e-3):
    return MultilevelSum(targets, sources, make_plan(targets, sources, accuracy))


def sources_against_fmm3d():
    import fmm3dpy

    targets, sources, q = scene()
    sums = product(targets, sources)
    ours, exact = mean_time(lambda: sums.apply(q), 2), DirectSum(targets[:500], sources).apply(q)
    error = np.linalg.norm(sums.apply(q)[:500] - exact) / np.linalg.norm(exact)
    start = time.perf_counter()
    fmm3dpy.emfmm3d(
        eps=1e-3, zk=1 + 0j, sources=sources.T, h_current=q[:, 0].T, e_current=q[:, 1].T, targets=targets.T, ifE=1
    )
    theirs = time.perf_counter() - start
    detail = f"{ours:.2f} s against {theirs:.1f} s; error {error:.1e}; {sums.plan.description}"
    yield Figure("Multilevel product, 80,000 x 40,000", ours / theirs, 0.2, "of emfmm3d", detail)


def sources_scaling():
    runs = []
    for share in (0.5, 5):
        targets, sources, q = scene(share)
        tracemalloc.start()
        sums = product(targets, sources)
        sums.apply(q)
        memory = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        runs.append((mean_time(lambda sums=sums, q=q: sums.apply(q), 1), memory / 1e6))
    for name, unit, small, large in zip(("time", "memory"), ("s", "MB"), *runs):
        yield Figure(f"Ten times the points: {name}", large / small, 15, "times", f"{small:.3g} and {large:.3g} {unit}")


def sources_translation_share():
    """A far-field or Gaussian-beam translator saves at most the translations. Below 1, the spherical route beats even that."""
    rng = np.random.default_rng(0)
    sources, grid = on_box((10, 10, 2), 20_000, rng), sim.spherical_grid(60.0, 4)
    targets, q = 2 * np.pi * grid.positions, rng.normal(size=(20_000, 2, 3, 2)) @ (1, 1j)
    sums, spent, translate = product(targets, sources), [], kernels.translate
    sums.apply(q)

    def timed(*arguments):
        start = time.perf_counter()
        translate(*arguments)
        spent.append(time.perf_counter() - start)

    kernels.translate = timed
    try:
        rest = mean_time(lambda: sums.apply(q), 1) - sum(spent) / 2
    finally:
        kernels.translate = translate
    radiation = Radiation(sources, 1.0, 1e-3)
    waves, count = radiation.waves(reference=120 * np.pi), len(targets)
    readings = Readings(
        1.0, targets, np.arange(count), np.zeros(count, int), rng.normal(size=(count, 3)), np.ones(count)
    )
    to_waves, modal = radiation.to(waves), ModalOperator(waves, readings, 1e-3)
    spherical = mean_time(lambda: modal.matvec(to_waves.forward(q.reshape(-1, 6)).ravel()), 3)
    detail = f"{spherical:.2f} s against {rest:.2f} s; translating took {sum(spent) / 2:.2f} s more"
    yield Figure(
        "Distant probes: the spherical route", spherical / rest, 1, "of multilevel with free translations", detail
    )


def _eibert_horn():
    frequency, half = 18e9, np.array([0.15, 0.14, 0.113])
    mesh, antenna = box_mesh(-half, half, 0.003035), sim.horn(frequency, 0.2, 0.15).moved((0, 0, 0.1))
    grid = sim.spherical_grid(2.75, 1.2)
    scan = sim.add_noise(sim.measure(antenna, grid, probe="huygens"), 70)
    start = time.perf_counter()
    with warnings.catch_warnings(action="ignore"):
        solution = nfff.transform(scan, mesh=(mesh.vertices, mesh.triangles), probe="huygens")
    seconds, report = time.perf_counter() - start, solution.report.isel(frequency=0)
    error = float(nfff.error_level(solution.far_field(2), antenna.far_field(2)).max())
    detail = (
        f"{int(report.unknowns):,} unknowns, {int(report.readings):,} readings, {int(report.iterations)} iterations, "
        f"{seconds:.0f} s in all, error {error:.0f} dB; {report.operator.item()}"
    )
    return seconds / int(report.iterations), peak_memory(), detail


def sources_eibert_horn():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        seconds, memory, detail = pool.submit(_eibert_horn).result()
    yield Figure("Eibert's horn: an iteration, with all set-up", seconds, 5, "s", detail)
    yield Figure("Eibert's horn: peak memory", memory, 8, "GB")


BENCHMARKS = [sources_against_fmm3d, sources_scaling, sources_translation_share, sources_eibert_horn]
