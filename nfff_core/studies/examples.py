"""Simulated scans to try the product on. data/make_examples.py saves some of them."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from nfff_core import simulation as sim
from nfff_core.fields.dipoles import huygens_sources
from nfff_core.geometry.surfaces import spread_directions
from nfff_core.model.basics import SPEED_OF_LIGHT
from nfff_core.model.errors import InputError
from nfff_core.model.scan import make_scan
from nfff_core.simulation.measurement import as_surfaces
from nfff_core.studies.comparison import simulate
from nfff_core.studies.experiment import Experiment


@dataclass(frozen=True)
class Example:
    """A simulated scan: how to `build` it, and the `probe` and the `shape` with which to transform it."""

    label: str
    build: Callable[[], xr.Dataset]
    probe: str = "dipole"
    shape: str = ""
    """The box that holds the antenna, as it is typed."""


EXPERIMENTS = {
    "horn-sphere": Experiment(antenna="horn", distance=8, angle_step=6, chi_r=0.5, chi_angle=1, snr=70),
    "array-plane": Experiment(
        antenna="tapered-array", steer=20, geometry="planar", size=22, step=0.44, chi_r=0.5, snr=70
    ),
    "panel-cylinder": Experiment(
        antenna="base-station", geometry="cylindrical", step=0.45, chi_r=0.5, snr=70, frequency=2e9
    ),
}


def _experiment_scan(name: str) -> xr.Dataset:
    """The scan of one of `EXPERIMENTS` as a range records it, without the nominal positions."""
    return simulate(EXPERIMENTS[name]).drop_vars("nominal")


def _broadband_scan() -> xr.Dataset:
    grid = sim.random_errors(sim.spherical_grid(0.3, 5, theta_max=150), 0.3 * SPEED_OF_LIGHT / 1e10, angle=0.5)
    scans = [sim.measure(sim.horn(f, 0.1, 0.07, length=0.12), grid).drop_vars("nominal") for f in (8e9, 10e9, 12e9)]
    return sim.add_noise(xr.concat(scans, "frequency", data_vars="minimal"), 70)


def _waveguide_scan() -> xr.Dataset:
    grid = sim.random_errors(sim.planar_grid(0.1, 0.62, 0.0135), 0.006)
    return sim.add_noise(sim.measure(sim.horn(1e10, 0.08, 0.06), grid, probe="WR90").drop_vars("nominal"), 80)


def _robot_scan() -> xr.Dataset:
    """An array with a dead element, read at random places and rolls on a flat shell, mostly inside its minimum sphere."""
    intact = sim.planar_array(2.4e9, (10, 2), spacing=0.08)
    rng = np.random.default_rng(0)
    alive = (np.arange(20) != 13)[:, None]
    antenna = replace(intact, electric=alive * intact.electric, magnetic=alive * intact.magnetic)
    points = spread_directions(1500) * (0.62, 0.3, 0.26) * rng.uniform(0.9, 1.25, (1500, 1))
    pol = np.cross(points, rng.normal(size=points.shape))
    pol /= np.linalg.norm(pol, axis=1, keepdims=True)
    values = (pol * antenna.near_field(points)).sum(axis=1)
    return sim.add_noise(make_scan(points, values[:, None], pol[:, None], 2.4e9), 60)


def _dead_element_scan() -> xr.Dataset:
    """A planar scan of six by six elements 0.7 wavelengths apart, without the element at x = 31.5 mm, y = -10.5 mm."""
    intact = sim.planar_array(1e10, (6, 6), spacing=0.021)
    alive = (np.arange(36) != 26)[:, None]
    antenna = replace(intact, electric=alive * intact.electric, magnetic=alive * intact.magnetic)
    return sim.add_noise(sim.measure(antenna, sim.planar_grid(0.05, 0.476, 0.014)).drop_vars("nominal"), 60)


def array_channels() -> xr.Dataset:
    """The array of array-beams: each element's x and y in metres, its channel's true `gain`, and the `commanded` weights.

    The weights are in steps of 0.5 dB and of a six-bit phase shifter. The gains are off by 1 dB and 20 degrees RMS, and
    three are faulty.
    """
    row, column = np.divmod(np.arange(24), 6)
    names = [f"{'ABCD'[r]}{c + 1}" for r, c in zip(row, column)]
    rng = np.random.default_rng(0)
    gain = 10 ** (rng.normal(size=24) / 20) * np.exp(1j * np.radians(20) * rng.normal(size=24))
    gain[[names.index(name) for name in ("A5", "D3", "B2")]] *= [0, 0.3, -1]  # Dead, weak and reversed.
    taper_db = np.take([-5.5, -2, 0, 0, -2, -5.5], column) + np.take([-4, 0, 0, -4], row)
    steering = {"ahead": np.zeros_like(row), "left": column, "right": -column, "up": row, "down": -row}
    commanded = 10 ** (taper_db / 20) * np.exp(1j * np.radians(78.75) * np.array(list(steering.values())))
    return xr.Dataset(
        {"gain": ("element", gain), "commanded": (("beam", "element"), commanded)},
        {
            "element": names,
            "beam": list(steering),
            "x": ("element", 0.015 * (column - 2.5)),
            "y": ("element", 0.015 * (1.5 - row)),
        },
    )


def _beams_scan() -> xr.Dataset:
    """A planar scan of the five beams of `array_channels`, with mutual coupling.

    Each element also radiates in proportion to the field that the others make at it, -16 dB for the closest coupling.
    """
    array = array_channels()
    grid = sim.planar_grid(0.05, 0.392, 0.014)
    places = np.c_[array.x, array.y, 0 * array.x]
    polarization = np.array([0, 1.6e-4, 0])
    coupling = np.zeros((len(places), len(places)), complex)
    for index, others in enumerate(~np.eye(len(places), dtype=bool)):
        coupling[others, index] = huygens_sources(1e10, places[index], polarization).near_field(places[others])[:, 1]
    coupling *= 10 ** (-16 / 20) / np.abs(coupling).max()
    currents = np.linalg.solve(np.eye(len(places)) - coupling, (array.gain * array.commanded).values).T
    scans = [sim.measure(huygens_sources(1e10, places, np.outer(beam, polarization)), grid) for beam in currents]
    values = [sim.add_noise(scan, 60, seed=index).value.values[0] for index, scan in enumerate(scans)]
    return make_scan(
        scans[0].position,
        values,
        scans[0].pol,
        1e10,
        channels=scans[0].channel.values,
        beams=array.beam.values.tolist(),
    )


def _phaseless_scan() -> xr.Dataset:
    horn = sim.horn(6e10, 0.012, 0.009)
    grids = sim.planar_grid(0.015, 0.06, 0.0024), sim.planar_grid(0.045, 0.13, 0.0052)
    return sim.magnitudes(
        sim.add_noise(as_surfaces(*(sim.measure(horn, grid).drop_vars("nominal") for grid in grids)), 75)
    )


EXAMPLES = {
    "horn-sphere": Example("Horn on a wobbling sphere", lambda: _experiment_scan("horn-sphere")),
    "array-plane": Example("Steered array on a rough plane", lambda: _experiment_scan("array-plane")),
    "array-dead-element": Example("Array with a dead element, on a plane", _dead_element_scan),
    "array-beams": Example("Array to calibrate, with five beams", _beams_scan),
    "panel-cylinder": Example("Base station on a cylinder", lambda: _experiment_scan("panel-cylinder")),
    "horn-broadband": Example("Horn at 8 to 12 GHz, cut sphere", _broadband_scan),
    "horn-wr90": Example("Horn on a plane, WR90 probe", _waveguide_scan, "WR90"),
    "array-robot": Example("Array with a dead element, by robot", _robot_scan, shape="-0.42,-0.1,-0.02,0.42,0.1,0.02"),
    "horn-magnitudes": Example(
        "Horn at 60 GHz, magnitudes on two planes", _phaseless_scan, shape="-7mm,-5mm,0,7mm,5mm,0"
    ),
}


def example_scan(name: str = "horn-sphere") -> xr.Dataset:
    """A simulated scan: horn-sphere, array-plane, array-dead-element, array-beams, panel-cylinder, horn-broadband,
    horn-wr90, array-robot or horn-magnitudes."""
    if name not in EXAMPLES:
        raise InputError(f"There is no example '{name}'. Choose one of {', '.join(EXAMPLES)}.")
    return EXAMPLES[name].build()
