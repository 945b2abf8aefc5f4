"""What several test files share. At FREQUENCY a wavelength is one metre."""

import warnings
from pathlib import Path

import numpy as np

import nfff_core as nfff
from nfff_core import simulation as sim

FREQUENCY = 299_792_458.0
K = 2 * np.pi
ROOT = Path(__file__).parents[2]
FACING_X = [(0, 0, 1), (1, 0, 0), (0, 1, 0)]


def complex_normal(seed, *shape):
    rng = np.random.default_rng(seed)
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


def cloud(radius=1.0, seed=0):
    """Electric and magnetic dipoles of every orientation, with no symmetry to hide a sign behind."""
    places = np.random.default_rng(seed).uniform(-1, 1, (2, 6, 3)) * radius / np.sqrt(3)
    return sim.electric_dipoles(FREQUENCY, places[0], complex_normal(seed + 1, 6, 3)) + sim.magnetic_dipoles(
        FREQUENCY, places[1], 377 * complex_normal(seed + 2, 6, 3)
    )


def beam(**options):
    """An array whose field is low at the edge of the open scans below."""
    return sim.planar_array(FREQUENCY, (8, 8), **({"taper": 40, "steer": (10, 30), "pol": (1, 0.5j, 0)} | options))


def setup(geometry, depth=0.5, **options):
    """An antenna, a grid round it and the theta in which it is tested."""
    antenna, grid, theta = {
        "planar": (beam(**options).moved((0.3, -0.2, 0)), sim.planar_grid(3, (22, 20), 0.44), (0, 45)),
        "cylindrical": (
            beam(**options).turned(FACING_X).moved((0, 0, 0.4)),
            sim.cylindrical_grid(3.5, 22, 0.44, 7.5),
            (50, 130),
        ),
        "spherical": (cloud(), sim.spherical_grid(3, 7.5), (0, 180)),
    }[geometry]
    if depth:
        grid = sim.random_errors(grid, depth, along=0.08, angle=1.5)
    return antenna, grid, theta


def small_setup(geometry, depth=0.5, **options):
    """An antenna and a grid with a quarter of the points of an open `setup`, for claims that are not about accuracy."""
    antenna = sim.planar_array(FREQUENCY, (3, 3), **({"steer": (10, 30), "pol": (1, 0.5j, 0)} | options))
    antenna, grid = {
        "planar": (antenna.moved((0.3, -0.2, 0)), sim.planar_grid(2, (11, 10), 0.44)),
        "cylindrical": (antenna.turned(FACING_X).moved((0, 0, 0.4)), sim.cylindrical_grid(2.5, 9, 0.44, 12)),
    }[geometry]
    return antenna, sim.random_errors(grid, depth, along=0.08, angle=1.5) if depth else grid


def scan_of(antenna, grid):
    return sim.measure(antenna, grid).drop_vars("nominal")


def quietly(scan, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", nfff.TrustWarning)
        return nfff.transform(scan, **options)


def worst(solution, antenna, theta=(0, 180)):
    """The largest complex error in dB below the exact peak, with no factor fitted."""
    directions = {"theta": np.linspace(*theta, 61), "phi": np.arange(0, 360, 5)}
    return float(nfff.error_level(solution.far_field(**directions), antenna.far_field(**directions)).max())


def figure(solution, name):
    return solution.report[name].item()


def rows(*columns, separator=" "):
    parts = [
        part for column in columns for part in ((column.real, column.imag) if np.iscomplexobj(column) else (column,))
    ]
    return "".join(separator.join(f"{value:.12e}" for value in row) + "\n" for row in zip(*map(np.ravel, parts)))


def words(view):
    """All the text that a dashboard's view shows, as HTML."""
    return " ".join(pane.object for pane in view.main.select(lambda part: type(part).__name__ == "HTML"))


def codes(solution):
    return [finding.code for finding in solution.findings]


def with_values(scan, index, replacement):
    values = scan.value.values.copy()
    values[index] = replacement
    return scan.assign(value=scan.value.copy(data=values))


def peak_of(scan):
    return abs(scan.value.values).max()


def changed(scan, change):
    return scan.assign(value=scan.value.copy(data=change(scan.value.values) + 0j))
