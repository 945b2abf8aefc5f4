"""The probes that have a name: two ideal ones, and open-ended waveguides.

A waveguide radiates from the electric and magnetic fields of its dominant mode over the open end, with no reflection.
Its origin is the middle of that end. A rectangular guide also has currents along its two narrow rims, without which its
H-plane pattern is 5 dB too high at 60 degrees.

Against NEC-2 wire grids, the principal cuts up to 60 degrees from boresight are within 1.3 dB for WR90 from 8.5 to 12 GHz, and
within 2.1 dB for circular guides of 0.72 and 0.9 wavelength.
"""

import re
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np
from scipy import special

from nfff_core.fields.dipoles import Antenna, electric_dipoles, huygens_sources
from nfff_core.fields.probes.probe import Probe, ProbeModel
from nfff_core.model.basics import IMPEDANCE, SPEED_OF_LIGHT, Array
from nfff_core.model.errors import InputError
from nfff_core.model.units import LENGTH, lengths

PROBE_NAMES = "dipole, huygens, a WR size such as WR90, rectangular:AxB or circular:DIAMETER"

# fmt: off
WR_INCHES = {
    "2300": (23.0, 11.5), "2100": (21.0, 10.5), "1800": (18.0, 9.0), "1500": (15.0, 7.5), "1150": (11.5, 5.75),
    "975": (9.75, 4.875), "770": (7.7, 3.85), "650": (6.5, 3.25), "510": (5.1, 2.55), "430": (4.3, 2.15),
    "340": (3.4, 1.7), "284": (2.84, 1.34), "229": (2.29, 1.145), "187": (1.872, 0.872), "159": (1.59, 0.795),
    "137": (1.372, 0.622), "112": (1.122, 0.497), "102": (1.02, 0.51), "90": (0.9, 0.4), "75": (0.75, 0.375),
    "62": (0.622, 0.311), "51": (0.51, 0.255), "42": (0.42, 0.17), "34": (0.34, 0.17), "28": (0.28, 0.14),
    "22": (0.224, 0.112), "19": (0.188, 0.094), "15": (0.148, 0.074), "12": (0.122, 0.061), "10": (0.1, 0.05),
    "8": (0.08, 0.04), "7": (0.065, 0.0325), "6": (0.065, 0.0325), "6.5": (0.065, 0.0325), "5": (0.051, 0.0255),
    "5.1": (0.051, 0.0255), "4": (0.043, 0.0215), "4.3": (0.043, 0.0215), "3": (0.034, 0.017), "3.4": (0.034, 0.017),
    "2.8": (0.028, 0.014), "2.2": (0.022, 0.011), "1.5": (0.015, 0.0075),
}
"""The inner sides in inches of each standard rectangular waveguide, by its WR number."""
# fmt: on
_RIM = 0.8
"""The rim currents, as a share of those that would cancel the H-plane field at 90 degrees. Set against NEC-2 wire grids."""
_TE11 = float(special.jnp_zeros(1, 1)[0])
"""The first zero of the derivative of J_1, which sets the cut-off of a circular guide."""
_TE01_OVER_TE11 = 2.08
"""The cut-off of a circular guide's TE01 and TM11 modes over that of TE11. Above it the guide counts as overmoded."""
_LOWEST_OVER_CUTOFF, _HIGHEST_OVER_CUTOFF = 1.01, 6
"""The band in which a guide is taken as a probe. Outside it, a wrong size or unit is the likely cause."""


@lru_cache(maxsize=32)
def named_probe(name: str) -> ProbeModel | None:
    """The probe that a `name` such as WR90 stands for; None if it is not meant as a probe's name. Letter case does not matter."""
    label = name.strip().lower()
    kind, _, size = label.partition(":")
    if label in ("dipole", "huygens"):
        make = electric_dipoles if label == "dipole" else huygens_sources
        return ProbeModel(label, lambda frequency: Probe.of_dipoles(make(frequency, moments=(1, 0, 0))))
    if standard := re.fullmatch(r"wr[- ]?0?([\d.]*\d)", label):
        if standard[1] not in WR_INCHES:
            raise InputError(
                f"There is no waveguide WR{standard[1]}. Give its inner size, as in rectangular:22.86mmx10.16mm."
            )
        broad, narrow = (side * LENGTH["in"] for side in WR_INCHES[standard[1]])
        return ProbeModel(f"WR{standard[1]}", partial(_rectangular, broad, narrow))
    if kind not in ("rectangular", "circular"):
        return None
    sides = lengths(re.sub("[x×]", ",", size), f"The probe '{name}'") if size else ()
    if not sides or len(sides) != (2 if kind == "rectangular" else 1) or min(sides) <= 0:
        raise InputError(
            f"The probe '{name}' needs its inner size, as in rectangular:22.86mmx10.16mm or circular:23mm."
        )
    return ProbeModel(
        label, partial(_rectangular if kind == "rectangular" else _circular, *sorted(sides, reverse=True))
    )


def _rectangular(broad: float, narrow: float, frequency: float) -> Probe:
    """An open rectangular guide in its TE10 mode, with the narrow side and the electric field along x."""
    relative_wavenumber = _relative_wavenumber(frequency, SPEED_OF_LIGHT / (2 * broad))
    x, x_weights = _gauss_nodes(narrow, frequency, least=4)
    y, y_weights = _gauss_nodes(broad, frequency, least=6)
    places = np.c_[np.repeat(x, y.size), np.tile(y, x.size), np.zeros(x.size * y.size)]
    field = np.outer(np.outer(x_weights, y_weights * np.cos(np.pi * y / broad)), (1, 0, 0))
    aperture = _aperture(frequency, places, field, relative_wavenumber)
    edges = np.c_[np.tile(x, 2), np.repeat([-broad / 2, broad / 2], x.size), np.zeros(2 * x.size)]
    current = _RIM * SPEED_OF_LIGHT**2 / (4 * np.pi * frequency**2 * broad * relative_wavenumber * IMPEDANCE)
    rim = electric_dipoles(frequency, edges, np.outer(np.tile(x_weights, 2), (-current, 0, 0)))
    return _waveguide(aperture + rim, frequency, overmoded=SPEED_OF_LIGHT / broad)


def _circular(diameter: float, frequency: float) -> Probe:
    """An open circular guide in its TE11 mode, with the electric field along x at the centre."""
    cutoff = _TE11 * SPEED_OF_LIGHT / (np.pi * diameter)
    relative_wavenumber = _relative_wavenumber(frequency, cutoff)
    nodes, weights = _gauss_nodes(diameter / 2, frequency, least=4)
    rho = nodes + diameter / 4
    spokes = 4 * rho.size
    turn = np.exp(2j * np.pi * np.arange(spokes) / spokes)
    x = 2 * _TE11 * rho[:, None] / diameter
    # Vectors in the aperture's plane are written as complex numbers, until they are split into x and y below.
    field = ((special.j0(x) + special.jv(2, x) * turn**2) * (rho * weights)[:, None]).ravel()
    places = np.outer(rho, turn).ravel()
    places, field = (np.c_[part.real, part.imag, np.zeros(part.size)] for part in (places, field))
    return _waveguide(
        _aperture(frequency, places, field, relative_wavenumber), frequency, overmoded=_TE01_OVER_TE11 * cutoff
    )


def _relative_wavenumber(frequency: float, cutoff: float) -> float:
    """The mode's wavenumber over that of free space."""
    if not _LOWEST_OVER_CUTOFF * cutoff < frequency < _HIGHEST_OVER_CUTOFF * cutoff:
        raise InputError(
            f"It cuts off at {cutoff / 1e9:.4g} GHz, so it is no probe for {frequency / 1e9:.6g} GHz. "
            "Check the waveguide's size and its unit."
        )
    return float(np.sqrt(1 - (cutoff / frequency) ** 2))


def _gauss_nodes(length: float, frequency: float, least: int) -> tuple[Array, Array]:
    """Gauss's nodes and weights over a `length` about zero, with about five nodes to a wavelength."""
    nodes, weights = np.polynomial.legendre.leggauss(max(least, int(5 * length * frequency / SPEED_OF_LIGHT) + 3))
    return nodes * length / 2, weights * length / 2


def _aperture(frequency: float, places: Array, field: Array, relative_wavenumber: float) -> Antenna:
    """The currents z x H and E x z of a mode whose `field` is already multiplied by each node's area."""
    return Antenna(frequency, places, -relative_wavenumber / IMPEDANCE * field + 0j, np.cross(field, (0, 0, 1)) + 0j)


def _waveguide(currents: Antenna, frequency: float, overmoded: float) -> Probe:
    """The probe that the `currents` of an open end make, with a warning above the frequency where it is `overmoded`."""
    probe = replace(Probe.of_dipoles(currents), assumptions=("a model of the open end",))
    if frequency <= overmoded:
        return probe
    warning = f"The probe's waveguide carries higher modes above {overmoded / 1e9:.4g} GHz, which its model lacks. Check its size."
    return replace(probe, warnings=(warning,))
