"""Doing just what a transformation's message says gives the right pattern, and ends that message."""

import re
from typing import NamedTuple

import numpy as np
import pytest

import nfff_core as nfff
from helpers import FREQUENCY, cloud, scan_of
from nfff_core import simulation as sim

ARRAY, CLOUD = sim.planar_array(FREQUENCY, (6, 6), steer=(10, 30), taper=40), cloud(0.4)
PLANE, SPHERE = sim.planar_grid(2, 14, 0.48), sim.spherical_grid(2, 12)
# The file's x, y and z, as rows, in the frame in which the antenna looks along +z.
LOOKING = {
    "x": [(0, 0, 1), (1, 0, 0), (0, 1, 0)],
    "-x": [(0, 0, -1), (-1, 0, 0), (0, 1, 0)],
    "-y": [(1, 0, 0), (0, 0, -1), (0, 1, 0)],
    "-z": [(1, 0, 0), (0, -1, 0), (0, 0, -1)],
}


def looking_along(axis):
    scan, turn = scan_of(ARRAY, PLANE), np.transpose(LOOKING[axis])
    return nfff.make_scan(scan.position.values @ turn, scan.value.values[0], scan.pol.values @ turn, FREQUENCY)


def conjugated():
    scan = scan_of(ARRAY, PLANE)
    return scan.assign(value=scan.value.conj())


def noisy():
    return sim.add_noise(scan_of(CLOUD, SPHERE), 40)


def irregular():
    return scan_of(CLOUD, sim.random_errors(SPHERE, 0.4, angle=3))


class Case(NamedTuple):
    scan: object
    options: dict
    words: str
    antenna: object


CASES = {
    **{f"looking along {axis}": Case(lambda axis=axis: looking_along(axis), {}, "--axis", ARRAY) for axis in LOOKING},
    "time convention": Case(conjugated, {}, "time convention", ARRAY),
    "time convention given wrongly": Case(
        lambda: scan_of(ARRAY, PLANE), {"--time-convention": "-iwt"}, "time convention", ARRAY
    ),
    "leakage": Case(
        lambda: sim.add_noise(sim.add_faults(scan_of(ARRAY, PLANE), leakage=-35), 70),
        {"--locate": "auto"},
        "--correct",
        ARRAY,
    ),
    "wrong method": Case(lambda: scan_of(ARRAY, PLANE), {"--method": "spherical"}, "--method", ARRAY),
    "too few modes": Case(lambda: scan_of(ARRAY, PLANE), {"--modes": 3}, "leave out part", ARRAY),
    "too few iterations": Case(irregular, {"--max-iterations": 2}, "did not converge", CLOUD),
    "an option for sources": Case(noisy, {"--starts": 3}, "--starts", CLOUD),
    "an optimistic SNR": Case(noisy, {"--snr": 100}, "error bars", CLOUD),
}


def followed(message, options):
    """The options after the first piece of advice in the message that names a flag."""
    if advice := re.search(r"[Ll]eave (--[\w-]+) on (\w+)|(?:[Gg]ive|[Uu]se|Try) (--[\w-]+) ([-+\w]+)", message):
        flag, value = filter(None, advice.groups())
        return options | {flag: value}
    flag = next(filter(None, re.search(r"[Ll]eave out (--[\w-]+)|(--[\w-]+).*Leave it out", message).groups()))
    return {name: value for name, value in options.items() if name != flag}


@pytest.mark.parametrize("name", CASES)
def test_following_the_advice_gives_the_right_pattern(name, command, tmp_path):
    case, scan, output = CASES[name], tmp_path / "scan.csv", tmp_path / "pattern.nc"
    nfff.write_scan(case.scan(), scan)

    def said(options):
        flags = [f"{flag}={value}" for flag, value in ({"--locate": "off", "--step": 5} | options).items()]
        return [line for line in command("transform", scan, "-o", output, *flags)[2].splitlines() if case.words in line]

    message = said(case.options)[0]
    assert not said(followed(message, case.options)), message
    pattern = nfff.read_pattern(output).sel(theta=slice(0, 45))
    assert nfff.error_level(pattern, case.antenna.far_field(theta=pattern.theta, phi=pattern.phi)).max() < -35
