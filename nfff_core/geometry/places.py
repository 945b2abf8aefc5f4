"""Where a field is asked for: at listed points, along a line, or on a plane."""

import re
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from nfff_core.model.basics import Array
from nfff_core.model.checks import checked_numbers
from nfff_core.model.errors import InputError
from nfff_core.model.units import ANGLE, LENGTH, parse_quantity

_LINE_STEPS, _PLANE_STEPS = 200, 100
"""The default number of steps along a line, and along a plane's longer side. That is about what a picture shows."""
_MOST_POINTS = 4_000_000
"""The most points on a line or a plane."""
_AHEAD = 0.3
"""How far a plane's middle lies from the antenna along the beam, over the plane's side."""
_SNAP = 2.0
"""A beam within this many degrees of the plane x = 0 or y = 0 is shown in that plane."""
_PLANE = re.compile(r"\s*(x|y|z|phi|φ)\s*[=:](.+)")
_MEETS = 0.5
"""The least cosine between the beam and a plane's normal, 60 degrees, at which the beam is taken to meet the plane."""


class PlaneDefaults(NamedTuple):
    """What a plane's defaults follow from: the antenna's `centre`, the unit vector of its `beam`, and a `side` in metres."""

    centre: Array
    beam: Array
    side: float


@dataclass(frozen=True, eq=False)
class Places:
    """`points` (..., 3) in metres on the dimensions `dims`.

    Attributes:
        lines: the values along those dimensions, where they have any.
        name: a plane's name, as "z = 0.5 m".
        origin, axes: a plane's point (3) where both of its coordinates are zero, and its unit vectors (2, 3) across and up.
    """

    points: Array
    dims: tuple[str, ...] = ("point",)
    lines: tuple[xr.Variable, ...] = ()
    name: str = ""
    origin: Array | None = None
    axes: Array | None = None

    @classmethod
    def on_line(cls, ends: ArrayLike, step: float | None) -> Self:
        """The points between two `ends`, at most `step` metres apart."""
        expected = "its two ends, as X1,Y1,Z1,X2,Y2,Z2 in metres"
        start, end = np.reshape(checked_numbers("--line", np.ravel(np.array(ends, object)), (6,), expected), (2, 3))
        if not (length := float(np.linalg.norm(end - start))):
            raise InputError("Both ends of --line are the same point. Give two that differ.")
        (distances,) = _equal_steps([(0.0, length)], step or length / _LINE_STEPS)
        line = _coordinate("distance", distances, "distance along the line")
        return cls(start + distances[:, None] * (end - start) / length, ("distance",), (line,))

    @classmethod
    def on_plane(cls, plane: str | None, size: ArrayLike | None, step: float | None, outlook: PlaneDefaults) -> Self:
        """The points of a `plane` such as "z=0.5", or "phi=30" through the antenna; by default of one that holds the beam."""
        origin, axes, labels, name = _plane_frame(plane, outlook)
        spans = _spans(size, origin, axes, outlook)
        across, up = _equal_steps(spans, step or max(high - low for low, high in spans) / _PLANE_STEPS)
        points = origin + across[:, None] * axes[0] + up[:, None, None] * axes[1]
        (first, first_label), (second, second_label) = labels.items()
        lines = _coordinate(second, up, second_label), _coordinate(first, across, first_label)
        return cls(points, (second, first), lines, name, origin, axes)

    @property
    def coordinates(self) -> dict[str, Any]:
        """The xarray coordinates of the dimensions, and x, y and z."""
        cartesian = {name: (self.dims, self.points[..., axis], {"units": "m"}) for axis, name in enumerate("xyz")}
        return cartesian | dict(zip(self.dims, self.lines))


def _coordinate(name: str, values: Array, label: str) -> xr.Variable:
    return xr.Variable(name, values, {"units": "m", "long_name": label})


def _equal_steps(spans: list[tuple[float, float]], step: float) -> list[Array]:
    """Each span from end to end, in equal steps of at most `step`."""
    counts = [1 + max(1.0, float(np.ceil((high - low) / step - 1e-6))) for low, high in spans]
    if np.prod(counts) > _MOST_POINTS:
        raise InputError(
            f"A step of {step:g} m makes {np.prod(counts):.3g} points, and the limit is {_MOST_POINTS:,}. Give a longer --step."
        )
    return [np.round(np.linspace(low, high, int(count)), 12) for (low, high), count in zip(spans, counts)]


def _plane_frame(plane: str | None, outlook: PlaneDefaults) -> tuple[Array, Array, dict[str, str], str]:
    """A plane's origin and axes, the labels of its coordinates by their names, and its name."""
    normal, value = _parsed_plane(plane) if plane else _plane_of_the_beam(outlook)
    if normal == "phi":
        phi = np.radians(value)
        name = f"φ = {value:g}°"
        axes = np.array([(np.cos(phi), np.sin(phi), 0), (0, 0, 1)])
        return outlook.centre * (1, 1, 0), axes, {"across": f"from the antenna towards {name}", "z": "z"}, name
    unit = dict(zip("xyz", np.eye(3)))
    origin = value * unit.pop(normal)
    name = f"{normal} = {value:.4g} m"
    return origin, np.array(list(unit.values())), {axis: axis for axis in unit}, name


def _parsed_plane(plane: str) -> tuple[str, float]:
    """The coordinate that is constant on a `plane` such as "z=0.5", and its value in metres or degrees."""
    if not (match := _PLANE.fullmatch(str(plane).lower())):
        raise InputError(f"--plane: cannot read '{plane}'. Give x, y, z or phi with its value, as in z=0.5 or phi=45.")
    normal = match[1].replace("φ", "phi")
    return normal, parse_quantity(match[2].replace("°", ""), ANGLE if normal == "phi" else LENGTH, "--plane")


def _plane_of_the_beam(outlook: PlaneDefaults) -> tuple[str, float]:
    """The upright plane through the antenna and its beam, as the coordinate that is constant on it and its value."""
    x, y, _ = outlook.beam
    for normal, off, place in (("y", y, outlook.centre[1]), ("x", x, outlook.centre[0])):
        if abs(off) < np.sin(np.radians(_SNAP)):
            decimals = 2 - int(np.floor(np.log10(outlook.side)))
            # Adding 0.0 turns -0.0 into 0.0, for the plane's name.
            return normal, round(float(place), decimals) + 0.0
    return "phi", float(round(np.degrees(np.arctan2(y, x)) % 360))


def _spans(size: ArrayLike | None, origin: Array, axes: Array, outlook: PlaneDefaults) -> list[tuple[float, float]]:
    """The limits across and up. A plane that the beam meets is centred there, and any other lies mostly ahead of the antenna."""
    expected = "a side, a width and a height, or the four limits FROM,TO,FROM,TO, in metres"
    numbers = () if size is None else checked_numbers("--size", size, (1, 2, 4), expected)
    normal = np.cross(*axes)
    gap = (origin - outlook.centre) @ normal
    slope = outlook.beam @ normal
    sides = np.broadcast_to(numbers[:2] or [max(outlook.side, 1.5 * abs(gap))], 2)
    if gap * slope >= 0 and abs(slope) > _MEETS:
        middle = axes @ (outlook.centre + gap / slope * outlook.beam - origin)
    else:
        middle = axes @ (outlook.centre - origin) + _AHEAD * sides * (axes @ outlook.beam)
    middle = np.round(middle * _PLANE_STEPS / outlook.side) * outlook.side / _PLANE_STEPS
    limits = np.reshape(numbers, (2, 2)) if len(numbers) == 4 else np.c_[middle - sides / 2, middle + sides / 2]
    if not (limits[:, 1] > limits[:, 0]).all():
        raise InputError(f"--size leaves the plane no area. Give {expected}, each TO above its FROM.")
    return [(float(low), float(high)) for low, high in limits]
