"""The grids of directions and the polarisation bases that far fields come in, brought to theta, phi, E_theta and E_phi.

Each linear basis is the theta-phi one, turned about the direction of travel by an angle `turn`:

    first = E_theta cos(turn) - E_phi sin(turn),    second = E_theta sin(turn) + E_phi cos(turn).

For Ludwig-3 that angle is phi (Ludwig, "The definition of cross polarization", IEEE Trans. AP-21, 1973). All angles are in
degrees. A field is (2, ..., directions).
"""

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from nfff_core.geometry.surfaces import Sphere
from nfff_core.model.basics import Array

Grid = Literal["theta-phi", "uv", "az-over-el", "el-over-az"]
"""The last two have their poles on the y and on the x axis, as in `regrid`."""
Basis = Literal["theta-phi", "ludwig3", "az-over-el", "el-over-az"]
"""The last two are Ludwig-2: the azimuth and elevation components of that grid. On +z all but the first are x and y."""

_DECIMALS = 8
"""Angles are rounded to this many decimals, so that a direction equals itself however it was computed."""
_BESIDE_A_POLE = 5.1
"""A ring that is more than this many degrees from the pole may lie past a null of the beam."""
_REPEATED = 1e-5
"""Two rows that differ by less than this fraction of the field on the axis hold one value, printed to six digits or more."""
_CLEARLY_BETTER = 0.1
"""A basis is the file's if the rows on the axis scatter in it by less than this share of what they do in the other."""
_UV_ROUNDING = 1e-6
"""How far outside the unit circle a file's rounding may put the u and v of a direction on the horizon."""


@dataclass(frozen=True)
class Directions:
    """A file's directions. Where theta is negative or past 180, its unit vectors run on through the pole."""

    theta: Array
    phi: Array
    grid: Grid = "theta-phi"
    azimuth_elevation: tuple[Array, Array] | None = None
    """The file's azimuth and elevation, on such a grid. They fix its unit vectors also at and past its poles."""

    @classmethod
    def on(cls, grid: Grid, first: Array, second: Array) -> Self:
        """The directions from theta and phi, from u and v in the unit circle, or from azimuth and elevation."""
        decimals = _DECIMALS + 2 if grid == "uv" else _DECIMALS
        # Adding 0.0 turns -0.0 into 0.0, which arctan2 would tell apart.
        first, second = (np.round(coordinate, decimals) + 0.0 for coordinate in (first, second))
        if grid == "theta-phi":
            return cls(first, second)
        with np.errstate(invalid="ignore", over="ignore"):
            if grid == "uv":
                u, v, w = first, second, np.sqrt(np.maximum(1 - first**2 - second**2, 0))
            else:
                u, v, w = _ludwig2_axes(grid, *np.radians([first, second]))[0]
            theta, phi = np.degrees([np.arctan2(np.hypot(u, v), w), np.arctan2(v + 0.0, u + 0.0)]).round(_DECIMALS)
        return cls(theta, phi + 0.0, grid, None if grid == "uv" else (first, second))

    def turn(self, basis: Basis) -> Array:
        """The angle from the theta-phi basis to a linear `basis`, in each direction."""
        if basis == "theta-phi":
            return np.zeros(self.phi.shape)
        if basis == "ludwig3":
            return self.phi
        with np.errstate(invalid="ignore"):
            frame = Sphere().frame(np.radians(self.theta), np.radians(self.phi))
            u, v, w = frame[:, 2].T
            if basis == self.grid and self.azimuth_elevation is not None:
                azimuth, elevation = np.radians(self.azimuth_elevation)
            elif basis == "az-over-el":
                azimuth, elevation = np.arctan2(u, w), np.arcsin(v)
            else:
                azimuth, elevation = np.arcsin(u), np.arctan2(v, w)
            along_theta, along_phi = np.einsum("nca,an->cn", frame[:, :2], _ludwig2_axes(basis, azimuth, elevation)[1])
        return np.degrees(np.arctan2(-along_phi, along_theta))

    def folded_turn(self) -> Array:
        """The turn to the theta and phi components of each direction folded into theta = 0..180, which change sign beyond a pole.

        GRASP's grids and NSI2000's listings hold such components, whatever angles name the direction.
        """
        return np.where((self.theta < 0) | (self.theta > 180), 180.0, 0.0)

    def continuous_at_poles(self, field: Array) -> Array:
        """A theta-phi `field` (2, directions) whose rows at each pole have the sign of the next ring's.

        In a cut through a pole the components of the direction itself change sign there, and a file may give the pole either side's.
        """
        field = field.copy()
        for pole in (0.0, 180.0):
            on_axis = np.flatnonzero(self.theta == pole)
            from_pole = np.abs(self.theta - pole)
            ring = np.flatnonzero(from_pole == from_pole[from_pole > 0].min(initial=np.inf))
            _, at_pole, in_ring = np.intersect1d(self.phi[on_axis], self.phi[ring], return_indices=True)
            correlation = np.nansum((field[:, on_axis[at_pole]].conj() * field[:, ring[in_ring]]).real)
            if correlation < 0 and from_pole[ring[0]] < _BESIDE_A_POLE:
                field[:, on_axis] *= -1
        return field

    def turn_corrected_on_axis(self, field: Array, turn: Array) -> Array:
        """The `turn` of a theta-phi `field` (2, directions) in which rows on the axis may hold the components of phi = 0.

        GRASP writes them in some rows or in all. All rows at a pole show the same vector, which tells the two kinds apart.
        """
        turn = turn.copy()
        for rows, of_phi_zero in self._poles():
            stated = turned(field[:, rows], of_phi_zero - turn[rows])
            unturned = field[:, rows]
            tolerance = _REPEATED * np.abs(unturned).max()
            # The first row may be of either kind. Each is tried, and that which explains more rows is kept.
            fits = [
                [np.abs(form - vector[:, :1]).max(axis=0) <= tolerance for form in (stated, unturned)]
                for vector in (stated, unturned)
            ]
            as_stated, as_phi_zero = max(fits, key=lambda pair: np.count_nonzero(pair[0] | pair[1]))
            turn[rows] = np.where(as_phi_zero & ~as_stated, of_phi_zero, turn[rows])
        return turn

    def basis_on_axis(self, field: Array) -> Basis | None:
        """The basis of a `field`, theta-phi or Ludwig-3: that in which its rows on +z show the same vector; else None."""
        north = np.abs(self.theta) < 10.0**-_DECIMALS
        if np.unique(self.phi[north]).size < 2:
            return None
        as_ludwig3, as_theta_phi = (
            np.nansum(np.abs(vector - vector[..., :1]))
            for vector in (field[..., north], turned(field[..., north], self.phi[north]))
        )
        if min(as_ludwig3, as_theta_phi) >= _CLEARLY_BETTER * max(as_ludwig3, as_theta_phi):
            return None
        return "ludwig3" if as_ludwig3 < as_theta_phi else "theta-phi"

    def transverse(self, cartesian: Array) -> tuple[Array, Array]:
        """E_theta and E_phi, and the radial component, from x, y and z components (3, ..., directions)."""
        frame = Sphere().frame(np.radians(self.theta), np.radians(self.phi))
        components = np.einsum("nca,a...n->c...n", frame, cartesian)
        return components[:2], components[2]

    def _poles(self) -> list[tuple[Array, Array]]:
        """For each pole that has several rows: their indices, and the turn there of the components of phi = 0."""
        with np.errstate(invalid="ignore"):
            poles = [(np.flatnonzero(self.theta % 360 == pole), sense) for pole, sense in ((0, 1), (180, -1))]
        return [(rows, sense * self.phi[rows]) for rows, sense in poles if rows.size > 1]


def is_visible(u: Array, v: Array) -> Array:
    """Whether u and v are those of a direction, to within a file's rounding."""
    return np.hypot(u, v) <= 1 + _UV_ROUNDING


def turned(field: Array, turn: Array | float) -> Array:
    """The components in the basis that is turned by `turn`, from E_theta and E_phi. The opposite turn is the inverse."""
    with np.errstate(invalid="ignore", over="ignore"):
        cos, sin = np.cos(np.radians(turn)).round(15), np.sin(np.radians(turn)).round(15)
        return np.stack([field[0] * cos - field[1] * sin, field[0] * sin + field[1] * cos])


def linear_components(right: Array, left: Array) -> Array:
    """The two linear components, from RHCP = (first + j second) / sqrt 2 and LHCP = (first - j second) / sqrt 2."""
    with np.errstate(invalid="ignore", over="ignore"):
        return np.stack([right + left, 1j * (left - right)]) / np.sqrt(2)


def _ludwig2_axes(grid: str, azimuth: Array, elevation: Array) -> tuple[Array, Array]:
    """The direction and the unit vector along the azimuth, each (3, directions), from radians."""
    sin_az, cos_az, sin_el, cos_el = np.sin(azimuth), np.cos(azimuth), np.sin(elevation), np.cos(elevation)
    if grid == "az-over-el":
        return np.stack([sin_az * cos_el, sin_el, cos_az * cos_el]), np.stack([cos_az, 0 * cos_az, -sin_az])
    return np.stack([sin_az, cos_az * sin_el, cos_az * cos_el]), np.stack([cos_az, -sin_az * sin_el, -sin_az * cos_el])
