"""Model antennas with closed-form fields, and simulated scans of them. Metres, hertz and degrees.

Read `antennas`, `grids` and `measurement` first. `position_errors`, `probe_errors` and `range_faults` spoil a scan as a range
would, and `equivalent` turns a solution or a pattern into dipoles.
"""

from nfff_core.fields.dipoles import Antenna, electric_dipoles, huygens_sources, magnetic_dipoles
from nfff_core.simulation.antennas import array_4x10, circular_aperture, horn, planar_array
from nfff_core.simulation.grids import Grid, cylindrical_grid, planar_grid, plane_polar_grid, spherical_grid
from nfff_core.simulation.measurement import add_noise, magnitudes, measure
from nfff_core.simulation.position_errors import periodic_errors, random_errors
from nfff_core.simulation.range_faults import add_faults

__all__ = [
    "Antenna",
    "Grid",
    "add_faults",
    "add_noise",
    "array_4x10",
    "circular_aperture",
    "cylindrical_grid",
    "electric_dipoles",
    "horn",
    "huygens_sources",
    "magnetic_dipoles",
    "magnitudes",
    "measure",
    "periodic_errors",
    "planar_array",
    "planar_grid",
    "plane_polar_grid",
    "random_errors",
    "spherical_grid",
]
