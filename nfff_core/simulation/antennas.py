"""Arrays and apertures built from dipoles. Unless noted they lie in z = 0, face +z and are polarised along y."""

from collections.abc import Sequence

import numpy as np

from nfff_core.fields.dipoles import Antenna, electric_dipoles, huygens_sources
from nfff_core.geometry.surfaces import direction
from nfff_core.model.basics import IMPEDANCE, SPEED_OF_LIGHT, Array

_APERTURE_STEP = 0.5
"""Wavelengths between the sources of an aperture, which leaves no grating lobe for an unsteered beam."""


def array_4x10(frequency: float) -> Antenna:
    """Farouq's array: 4 along y by 10 along z of equal z-directed dipoles, half a wavelength apart in x = 0."""
    y, z = _lattice((4, 10), SPEED_OF_LIGHT / frequency / 2)
    return electric_dipoles(frequency, np.c_[0 * y, y, z], (0, 0, _element_moment(frequency)))


def planar_array(
    frequency: float,
    shape: tuple[int, int] = (8, 8),
    *,
    spacing: float | None = None,
    taper: float = 0.0,
    steer: tuple[float, float] = (0.0, 0.0),
    pol: Sequence[complex] = (0, 1, 0),
) -> Antenna:
    """A rectangular array of Huygens sources.

    Args:
        spacing: in metres; half a wavelength by default.
        taper: how far a cosine illumination has fallen at the array's edge along each axis, in dB.
        steer: theta and phi of the beam in degrees.
        pol: the elements' complex direction; (1, -1j, 0) is right-hand circular.
    """
    spacing = spacing or SPEED_OF_LIGHT / frequency / 2
    x, y = _lattice(shape, spacing)
    slope = np.arccos(10 ** (-abs(taper) / 20))
    weights = np.cos(2 * slope * x / (shape[0] * spacing)) * np.cos(2 * slope * y / (shape[1] * spacing))
    return _huygens_sheet(frequency, x, y, _element_moment(frequency) * weights, steer, pol)


def horn(frequency: float, width: float, height: float, *, length: float | None = None) -> Antenna:
    """A pyramidal horn's aperture: a TE10 field of 1 V/m with the phase front of an apex `length` metres behind it.

    By default the length is that of an optimum horn, width^2 / (3 wavelengths).
    """
    wavelength = SPEED_OF_LIGHT / frequency
    x, y, cell = _cells(width, height, wavelength)
    length = length or width**2 / (3 * wavelength)
    field = np.cos(np.pi * x / width) * np.exp(-2j * np.pi * (np.sqrt(length**2 + x**2 + y**2) - length) / wavelength)
    return _huygens_sheet(frequency, x, y, -field * cell / IMPEDANCE)


def circular_aperture(
    frequency: float, diameter: float, *, taper: float = 10.0, steer: tuple[float, float] = (0.0, 0.0)
) -> Antenna:
    """A disc with 1 V/m at its centre, which falls as a parabola by `taper` dB to its rim."""
    x, y, cell = _cells(diameter, diameter, SPEED_OF_LIGHT / frequency)
    radial = (x**2 + y**2) / (diameter / 2) ** 2
    inside = radial <= 1
    field = 1 - (1 - 10 ** (-abs(taper) / 20)) * radial[inside]
    return _huygens_sheet(frequency, x[inside], y[inside], -field * cell / IMPEDANCE, steer)


def slotted_array(frequency: float) -> Antenna:
    """Twelve slots along z on each broad wall of a waveguide 0.44 wavelength thick, which radiate towards +y and -y."""
    wavelength = SPEED_OF_LIGHT / frequency
    index = np.arange(12)
    offsets = np.c_[0.06 * (-1.0) ** index, np.full(index.size, 0.22), 0.644 * (index - 5.5)] * wavelength
    front, back = (
        huygens_sources(frequency, offsets * (1, side, 1), (side * _element_moment(frequency), 0, 0), (0, side, 0))
        for side in (1, -1)
    )
    return front + back


def _element_moment(frequency: float) -> float:
    """The moment with which one electric dipole has a far field of 1 V."""
    return 2 * SPEED_OF_LIGHT / frequency / IMPEDANCE


def _lattice(shape: tuple[int, int], spacing: float | Array) -> tuple[Array, Array]:
    """The x and y of a centred rectangular lattice."""
    steps = np.broadcast_to(spacing, 2)
    x, y = np.meshgrid(
        *(step * (np.arange(count) - (count - 1) / 2) for count, step in zip(shape, steps)), indexing="ij"
    )
    return x.ravel(), y.ravel()


def _cells(width: float, height: float, wavelength: float) -> tuple[Array, Array, float]:
    """The x and y of the centres of an aperture's cells, and the area of a cell."""
    columns, rows = (max(3, int(np.ceil(side / (_APERTURE_STEP * wavelength) - 1e-9))) for side in (width, height))
    steps = np.array([width / columns, height / rows])
    return *_lattice((columns, rows), steps), float(steps.prod())


def _huygens_sheet(
    frequency: float,
    x: Array,
    y: Array,
    moments: Array,
    steer: tuple[float, float] = (0, 0),
    pol: Sequence[complex] = (0, 1, 0),
) -> Antenna:
    """Huygens sources at `x`, `y` in z = 0, phased to `steer` the beam."""
    positions = np.c_[x, y, 0 * x]
    phases = np.exp(-2j * np.pi * frequency / SPEED_OF_LIGHT * positions @ direction(*np.radians(steer)))
    return huygens_sources(frequency, positions, np.outer(moments * phases, np.asarray(pol) / np.linalg.norm(pol)))
