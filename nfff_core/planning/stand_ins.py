"""Model antennas that stand for whatever a shape may hold."""

import numpy as np

from nfff_core import simulation as sim
from nfff_core.geometry.surfaces import Cylinder, Plane
from nfff_core.methods.options import RADIUS
from nfff_core.model.basics import Array, random_phases
from nfff_core.planning.layouts import PlannedPoints
from nfff_core.planning.prediction import model_antenna
from nfff_core.planning.progressive import farthest_first
from nfff_core.planning.request import PlanRequest

_SCATTERERS, _SCATTERED_DB = 40, -30.0
"""Dipoles on the shape's outside, and the RMS level of their far field below the beam: a horn's walls, or a dish's feed and rim."""
_WIDEST_BOARD, _LONGEST_CABLE = 3.5, 4.5
"""A shape that is wider both ways than the first, in wavelengths, is taken to be filled. A radius says nothing of the width, so
it may hold a patch up to the second, past which little of a cable's current is left."""
_SLOTS_APART = 0.35
"""The distance between a patch's radiating slots, in wavelengths."""
_CABLE_DB, _CABLE_LOSS_DB, _CABLE_PITCH = -18.0, 2.5, 0.2
"""The sum of the cable's currents over the patch's, as without a choke; their loss in a wavelength; their pitch in wavelengths."""
_BACKWARDS = 0.1
"""Among ends of the shape that are about equally far, the cable runs to the rearmost."""


def stand_ins(request: PlanRequest, layout: PlannedPoints) -> list[sim.Antenna]:
    """An aperture that fills the shape, which has the most detail; and before it a patch on a cable, if the shape is small.

    The patch is the harder where the noise or the scan's edge sets the error, and its cable is easily taken for noise.
    """
    hull = request.whole_hull(flat=isinstance(layout.grid.surface, Plane))
    if radius := request.antenna[RADIUS]:
        is_small = radius <= _LONGEST_CABLE * request.wavelength
    else:
        is_small = np.median(np.ptp(hull, axis=0)) <= _WIDEST_BOARD * request.wavelength
    if is_small:
        return [_patch(request, layout, hull), _aperture(request, layout, hull)]
    return [_aperture(request, layout, hull)]


def _aperture(request: PlanRequest, layout: PlannedPoints, hull: Array) -> sim.Antenna:
    """The aperture that fills the shape, with weak scatterers round it."""
    aperture = model_antenna(request, layout)
    rng = np.random.default_rng(0)
    # Each scatterer lies somewhere on the line between a random pair of the shape's corners.
    corners = hull[farthest_first(hull, min(len(hull), _SCATTERERS))]
    pairs = corners[rng.integers(len(corners), size=(2, _SCATTERERS))]
    places = pairs[0] + rng.uniform(size=(_SCATTERERS, 1)) * (pairs[1] - pairs[0])
    # A Huygens source radiates twice its electric moment, and two of a dipole's three moments reach any direction.
    size = 2 * np.abs(aperture.electric).sum() * 10 ** (_SCATTERED_DB / 20) / np.sqrt(2 * _SCATTERERS)
    return aperture + sim.electric_dipoles(request.frequency, places, size * random_phases(rng, (_SCATTERERS, 3)))


def _patch(request: PlanRequest, layout: PlannedPoints, hull: Array) -> sim.Antenna:
    """A patch that faces the scan from as near the origin as the shape allows, with a cable to the shape's far end."""
    surface = layout.grid.surface
    low, high = hull.min(axis=0), hull.max(axis=0)
    across, along, facing = np.roll(np.eye(3), -1 if isinstance(surface, Cylinder) else 0, axis=0)
    half = np.minimum(_SLOTS_APART * request.wavelength, high - low) / 2 * (1 - facing)
    middle = np.clip(0, low + half, high - half)
    corners = middle + half * np.array([a * across + b * along for a in (-1, 1) for b in (-1, 1)])
    patch = sim.huygens_sources(request.frequency, corners, along, facing)
    lead = hull[(np.linalg.norm(hull - middle, axis=1) - _BACKWARDS * hull @ facing).argmax()] - middle
    length = np.linalg.norm(lead) / request.wavelength
    if length <= _CABLE_PITCH:
        return patch
    run = np.arange(_CABLE_PITCH, length, _CABLE_PITCH)
    current = 10 ** (-_CABLE_LOSS_DB * run / 20) * np.exp(-2j * np.pi * run)
    current *= 2 * len(corners) * 10 ** (_CABLE_DB / 20) / np.abs(current).sum()
    tangent = lead / np.linalg.norm(lead)
    return patch + sim.electric_dipoles(
        request.frequency, middle + np.outer(run / length, lead), np.outer(current, tangent)
    )
