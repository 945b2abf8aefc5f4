"""A first pose for a layout, close enough for the fit to finish, and the refusal of a layout that is not this antenna's."""

import numpy as np
from scipy import linalg

from nfff_core.analysis.arrays.layout import ELEMENT_RADIUS, NORMAL_SHIFT, SHIFT, TURN, WAVENUMBER, Layout
from nfff_core.analysis.arrays.observation import MeasuredBeams, Observation
from nfff_core.geometry.surfaces import spread_directions
from nfff_core.model.basics import Array
from nfff_core.model.errors import InputError

_MOMENT_DIRECTIONS = (2000, 20000)
"""The fewest and the most directions over which an antenna's centroid and size are averaged."""
_SIZE_RATIO = 2.1
"""The largest ratio of the antenna's and the layout's RMS radii. An unstated taper gives up to 1.8, and inches for centimetres 2.54."""
_BEYOND_RIM = 1.0
"""A layout is registered if its centre is within its radius and this many wavelengths of the antenna's."""
_SEARCH_STEP = 0.15
"""The search's step in wavelengths at the array's rim, which is well within the fit's reach."""
_SEARCH_SHIFT, _SEARCH_TURN, _SEARCH_TILT = 1.2, np.radians(15), np.radians(5)
"""How far the search goes each way, in wavelengths and radians."""
_WORTH_A_MOVE = 2e-3
"""The share of the field's power that a move must explain. Where poses tie, as with a dead row, the layout stays as it is."""
_WORTH_A_DRIFT = 0.03
"""The further share that beams out of step must explain. A layout that has slid by a row looks just like that."""
_WORTH_A_ROW = 0.1
"""Over the square root of the elements' number, the share that sliding by a whole spacing must explain: a quarter of an edge row's."""
_RIDGE = 1e-3
"""A ridge, over the mean diagonal, that keeps the search from explaining a wrong pose by superdirective gains."""


def first_pose(beams: MeasuredBeams, layout: Layout, commanded: Array, wavelength: float) -> Array:
    """The pose at which uncoupled elements with free gains explain the most power, searched for along each parameter in turn."""
    centroid = np.r_[layout.axes @ _checked_shift(beams, layout, commanded, wavelength), np.zeros(3)]
    explained = _ExplainedPower(Observation.at_pose(beams, layout, centroid), commanded)
    # Start where the layout was said to be, but at the centroid's height along the normal.
    pose = centroid * [0, 0, 1, 0, 0, 0]
    best = explained(pose)
    if (at_centroid := explained(centroid)) > best + _WORTH_A_MOVE:
        pose, best = centroid, at_centroid
    reaches = np.r_[np.full(3, _SEARCH_SHIFT), _SEARCH_TILT, _SEARCH_TILT, _SEARCH_TURN]
    steps = np.full(6, _SEARCH_STEP / max(layout.radius, 1.0))
    steps[SHIFT] = _SEARCH_STEP
    for _ in range(3):
        start = pose
        for parameter in (TURN, 0, 1, 2, 3, 4):
            count = int(reaches[parameter] / steps[parameter])
            trials = pose + np.outer(np.arange(-count, count + 1), steps * np.eye(6)[parameter])
            scores = [explained(trial) for trial in trials]
            if max(scores) > best + _WORTH_A_MOVE:
                pose, best = trials[np.argmax(scores)], max(scores)
        if pose is start:
            break
    return pose


def beam_phases(products: Array) -> Array:
    """The unit factors (beam,) that bring the beams into step, from the inner `products` of their estimates of the gains.

    Beams that share no element are left as they are.
    """
    regularised = products + 1e-3 * np.trace(products).real / len(products) ** 2
    phases = np.exp(1j * np.angle(np.linalg.eigh(regularised)[1][:, -1]))
    return phases * np.exp(-1j * np.angle(phases.sum()))


class _ExplainedPower:
    """The share of the observed power that uncoupled elements explain at a pose, less what makes that pose unlikely.

    Their pattern is a cardioid towards the side of the array that has the power.
    """

    def __init__(self, observation: Observation, commanded: Array) -> None:
        self._observation, self._commanded = observation, commanded
        layout = observation.layout
        power = (np.abs(observation.fields(np.zeros(6))) ** 2).sum(axis=(0, 2))
        cosines = observation.directions @ layout.axes[NORMAL_SHIFT]
        cardioid = 1 + np.clip(2 * np.average(cosines, weights=power), -1, 1) * cosines
        self._adjoint = (
            (layout.steering(observation.directions) * (cardioid * observation.sqrt_weights)[:, None]).conj().T
        )
        normal = (self._adjoint @ self._adjoint.conj().T) * (commanded.conj().T @ commanded)
        self._factor = linalg.cholesky(normal + _RIDGE * normal.diagonal().mean() * np.eye(len(normal)), lower=True)

    def __call__(self, pose: Array) -> float:
        fields = self._observation.fields(pose)
        beams, directions, _ = fields.shape
        holograms = (self._adjoint @ fields.transpose(1, 2, 0).reshape(directions, -1)).reshape(-1, 3, beams)
        scores = (holograms * self._commanded.conj().T[:, None]).reshape(-1, 3 * beams)
        whitened = linalg.solve_triangular(self._factor, scores, lower=True, check_finite=False).reshape(-1, beams)
        in_step, drifted = (
            np.linalg.norm(whitened @ phases.conj()) ** 2 / np.linalg.norm(fields) ** 2
            for phases in (np.ones(beams), beam_phases(whitened.T @ whitened.conj()))
        )
        layout = self._observation.layout
        rows = min(np.linalg.norm(pose[:NORMAL_SHIFT]) / max(layout.spacing, _SEARCH_STEP), 1.0)
        return float(max(in_step, drifted - _WORTH_A_DRIFT) - rows * _WORTH_A_ROW / np.sqrt(len(layout.offsets)))


def _checked_shift(beams: MeasuredBeams, layout: Layout, commanded: Array, wavelength: float) -> Array:
    """The shift from the layout's centroid to the antenna's, or an `InputError` if the two differ too much in size or place."""
    drive = (np.abs(commanded) ** 2).sum(axis=0)
    expected_centre = np.average(layout.positions, axis=0, weights=drive)
    expected_radius = np.sqrt(np.average(((layout.positions - expected_centre) ** 2).sum(axis=1), weights=drive))
    centre, radius = _centroid_and_radius(beams, int(np.clip(40 * layout.radius**2, *_MOMENT_DIRECTIONS)))
    ratio = np.hypot(expected_radius, ELEMENT_RADIUS) / max(radius, ELEMENT_RADIUS)
    if not 1 / _SIZE_RATIO < ratio < _SIZE_RATIO:
        raise InputError(
            f"The layout is {'larger' if ratio > 1 else 'smaller'} than the antenna: its RMS radius is "
            f"{expected_radius * wavelength:.3g} m, and that of the antenna's field about {radius * wavelength:.2g} m. Check the "
            "layout's unit, which --layout-unit gives; an array in Python is in metres."
        )
    shift = centre - expected_centre
    if np.linalg.norm(shift) > layout.radius + _BEYOND_RIM:
        x, y, z = np.round(shift * wavelength, int(2 - np.log10(wavelength)))
        raise InputError(
            f"The layout lies outside the antenna, which was found {x:zg}, {y:zg} and {z:zg} m from it along x, y and z. "
            "Give the elements' places in the scan's coordinates, to about a wavelength."
        )
    return shift


def _centroid_and_radius(beams: MeasuredBeams, count: int) -> tuple[Array, float]:
    """The centroid of the sources' power and their RMS radius, from how fast the far field changes with the direction.

    A source at r changes its field by jk (r . du) in a step du, so the centroid is the least-squares r over `count` directions, and
    what that leaves is the sources' spread across the line of sight.
    """
    directions = spread_directions(count)
    directions = directions[beams.valid(directions)]
    # Any oblique unit vector gives a tangent to each direction.
    across = np.cross(directions, [0.36, 0.48, 0.8])
    across /= np.linalg.norm(across, axis=1, keepdims=True)
    tangents = np.stack([across, np.cross(directions, across)])
    angle = 1e-5
    fields = beams.fields(directions)
    slopes = np.stack(
        [(beams.fields(directions + angle * step) - fields) / (1j * WAVENUMBER * angle) for step in tangents]
    )
    power = (np.abs(fields) ** 2).sum(axis=(0, 2))
    normal = np.einsum("tua,tub,u->ab", tangents, tangents, power)
    moment = np.einsum("tua,tu->a", tangents, np.einsum("buc,tbuc->tu", fields.conj(), slopes).real)
    centroid = np.linalg.lstsq(normal, moment)[0]
    spread = slopes - (tangents @ centroid)[:, None, :, None] * fields
    return centroid, float(np.sqrt((np.abs(spread) ** 2).sum() / max(power.sum(), 1e-300)))
