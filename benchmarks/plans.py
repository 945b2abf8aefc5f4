"""Whether plans for an error reach it, on how many points, and what they cost.

The antennas are the closed-form horns, dishes and patches of tools/radiators.py in the folder that NFFF_REFERENCE_DATA names.
"""

import os
import runpy
import time
from ast import literal_eval
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import nfff_core as nfff
from benchmarks.harness import Figure, reference_data
from nfff_core import simulation as sim
from nfff_core.geometry.surfaces import SURFACES, Sphere
from nfff_core.model.basics import IMPEDANCE, SPEED_OF_LIGHT

TARGET, SNR, ANTENNAS = -40, 60, 30
FREQUENCY = SPEED_OF_LIGHT
"""A wavelength is then a metre."""
KINDS, GEOMETRIES = ("horn", "dish", "patch"), ("spherical", "cylindrical", "planar")
KNOWN_BY = ("box", "like", "radius")
FACING_X = np.array([[0, 0, 1], [1, 0, 0], [0, 1, 0.0]])


@dataclass(frozen=True)
class Outcome:
    name: str
    share: float
    """Of the classical grid's points."""
    error: float
    planning: float
    transforming: float


def radiator(kind, rng):
    models = runpy.run_path(Path(os.environ["NFFF_REFERENCE_DATA"], "tools", "radiators.py"))
    if kind == "horn":
        width = rng.uniform(2, 5)
        return models["horn"](width, width * rng.uniform(0.6, 0.9), width * rng.uniform(1.2, 2))
    if kind == "dish":
        return models["dish"](rng.uniform(4, 7), rng.uniform(0.35, 0.5))
    return models["patch"](rng.uniform(1, 2.5), rng.uniform(1, 4))


def measured(antenna, plan, seed):
    surface = SURFACES[plan.geometry]()
    columns = {
        name.partition("_")[0]: np.radians(column.values) if "deg" in name else column.values
        for name, column in plan.items()
    }
    u, v, distance = (columns[axis] for axis in surface.axes)
    points, pol = surface.points(u, v, distance), surface.frame(u, v)[:, :2]
    values = np.einsum("nca,na->nc", pol, antenna.near_field(points)[0])
    return sim.add_noise(nfff.make_scan(points, values, pol, FREQUENCY), SNR, seed=seed)


def true_error(solution, antenna, plan):
    """The largest within the plan's valid angle, whether or not the solution calls a direction valid."""
    angle = plan.valid_angle_deg
    theta = np.linspace(*((90 - angle, 90 + angle) if plan.geometry == "cylindrical" else (0, angle)), 61)
    pattern = solution.far_field(theta=theta, phi=np.arange(1, 360, 4.0))
    frame = Sphere().frame(*(np.radians(grid.ravel()) for grid in np.meshgrid(theta, pattern.phi, indexing="ij")))
    exact = np.einsum("nca,na->nc", frame[:, :2], antenna.far_field(frame[:, 2]))
    fitted = np.c_[pattern.e_theta.values.ravel(), pattern.e_phi.values.ravel()]
    return 20 * np.log10(np.linalg.norm(fitted - exact, axis=1).max() / np.linalg.norm(exact, axis=1).max())


def as_dipoles(antenna):
    """A radiator of the reference data as one of nfff's model antennas."""
    return sim.Antenna(FREQUENCY, antenna.at, 2j / IMPEDANCE * antenna.electric, 2j * antenna.magnetic)


def described(antenna, known_by):
    """What the planner is told: the box, the radius, or the pattern as a simulator would give it."""
    if known_by == "like":
        return {"like": as_dipoles(antenna).far_field(3)}
    if known_by == "radius":
        return {"radius": np.linalg.norm(antenna.at, axis=1).max()}
    return {"box": (*antenna.at.min(axis=0), *antenna.at.max(axis=0))}


def outcome(seed):
    """Each kind of antenna meets each geometry and each way to describe it within 27 seeds."""
    rng = np.random.default_rng(seed)
    kind, geometry = KINDS[seed % 3], GEOMETRIES[seed // 3 % 3]
    known_by = KNOWN_BY[(seed + seed // 3 + seed // 9) % 3]
    antenna = radiator(kind, rng)
    antenna = antenna.placed(FACING_X) if geometry == "cylindrical" else antenna
    reach = 1.2 * np.linalg.norm(np.abs(antenna.at).max(axis=0))
    distance = rng.uniform(3, 5) + (antenna.at[:, 2].max() if geometry == "planar" else reach)
    wanted = {"frequency": FREQUENCY, "distance": distance, "geometry": geometry} | described(antenna, known_by)
    name, start = f"{kind}, {geometry}, by {known_by}", time.process_time()
    try:
        plan = nfff.plan(error=TARGET, snr=SNR, **wanted)
    except nfff.InputError as refusal:
        return Outcome(f"{name}: {refusal}", 1.0, 0.0, np.nan, np.nan)
    planning, scan = time.process_time() - start, measured(antenna, plan, seed + 1)
    flag, _, lengths = plan.transform.partition(" ")
    start = time.process_time()
    solution = nfff.transform(scan, **({flag[2:]: literal_eval(lengths)} if flag else {}))
    transforming = time.process_time() - start
    error = true_error(solution, antenna, plan)
    return Outcome(f"{name} {flag}".strip(), plan.points / plan.classical_points, error, planning, transforming)


def plans_for_an_error():
    if not reference_data("plans for an error"):
        return
    outcomes = [outcome(seed) for seed in range(ANTENNAS)]
    missed = [f"{case.name}: {case.error:.1f} dB" for case in outcomes if case.error > TARGET]
    shares, costs = 100 * np.array([case.share for case in outcomes]), [c.planning / c.transforming for c in outcomes]
    yield Figure("plans that miss -40 dB", len(missed), ANTENNAS / 10, f"of {ANTENNAS}", "; ".join(missed))
    yield Figure("their points, the median", np.median(shares), 25, "% of classical", f"at most {shares.max():.0f} %")
    yield Figure("a plan, the median", np.nanmedian(costs), 10, "transformations")
    yield Figure("a plan, the costliest", np.nanmax(costs), 10, "transformations")


def plans_in_progressive_order():
    if not reference_data("plans in progressive order"):
        return
    errors = []
    for seed in range(10):
        horn = radiator("horn", np.random.default_rng(seed))
        shape = described(horn, "box" if seed % 2 else "radius")
        plan = nfff.plan(frequency=FREQUENCY, distance=10, order="progressive", predict=False, **shape)
        scan = measured(horn, plan.isel(point=slice(plan.points // 4)), seed)
        errors.append(true_error(nfff.transform(scan), horn, plan))
    detail = f"from {min(errors):.0f} to {max(errors):.0f} dB"
    yield Figure("first quarters that miss -40 dB", np.sum(np.array(errors) > TARGET), 1, "of 10 horns", detail)


BENCHMARKS = (plans_for_an_error, plans_in_progressive_order)
