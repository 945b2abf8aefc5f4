"""One frequency of a scan as plain arrays, with the probes that took it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
import xarray as xr

from nfff_core.fields.probes import Probe
from nfff_core.geometry.layout import distinct_rows
from nfff_core.geometry.recognise import recognise
from nfff_core.geometry.surfaces import Surface
from nfff_core.model.basics import IMPEDANCE, SPEED_OF_LIGHT, Array, Vector
from nfff_core.model.errors import InputError
from nfff_core.model.scan import further_names, is_magnetic, spread_over_readings
from nfff_core.numerics.sweep_cache import cached_in_sweep

_ENOUGH_FOR_A_SHAPE = 5000
"""The readings from which a scan's surface is recognised. With this many, a stray half per cent can still be told."""
_SAME_POINT = 1e-9
"""Positions that differ by less than this many wavelengths differ only by rounding."""


@dataclass(frozen=True)
class Readings:
    """What a probe read, and where and how it stood. Unless noted, an array has a row for each reading.

    Attributes:
        frequency: in hertz.
        points: (points, 3) in metres, each listed once.
        point_of: indices into `points`.
        channel: indices into the scan's electric channels. Its magnetic ones count down from -1.
        pol: (readings, 3), the unit vector of the probe's polarisation.
        values: complex, in V/m. A magnetic field is multiplied by the impedance of free space.
        aim: (readings, 3), where the probe looks; None if the scan does not say.
        nominal: (points, 3), where the probe was meant to be.
        probes: a probe for each electric channel, or none for ideal dipoles.
        further: the scan's other variables by name, such as its `group`, its `surface` or a time.
        index: each reading's place among those that were first taken from the scan.
    """

    frequency: float
    points: Array
    point_of: Array
    channel: Array
    pol: Array
    values: Array
    aim: Array | None = None
    nominal: Array | None = None
    probes: tuple[Probe, ...] = ()
    further: Mapping[str, Array] = field(default_factory=dict)
    index: Array | None = None

    @classmethod
    def of(cls, scan: xr.Dataset) -> Self:
        """The readings at the scan's first frequency, point by point and channel by channel."""
        magnetic = np.array([is_magnetic(str(name)) for name in scan.channel.values])
        channels = np.where(magnetic, -np.cumsum(magnetic), np.cumsum(~magnetic) - 1)
        present = scan.measured.values[0] if "measured" in scan else slice(None)
        points, values = scan.position.values[present], scan.value.values[0][present]
        return cls(
            frequency=float(scan.frequency[0]),
            points=points,
            point_of=np.repeat(np.arange(len(points)), channels.size),
            channel=np.tile(channels, len(points)),
            pol=scan.pol.values[present].reshape(-1, 3),
            values=(values * np.where(magnetic, IMPEDANCE, 1.0) if magnetic.any() else values).ravel(),
            aim=np.repeat(scan.aim.values[present], channels.size, axis=0) if "aim" in scan else None,
            nominal=scan.nominal.values[present] if "nominal" in scan else None,
            further={name: spread_over_readings(scan, name)[0][present].ravel() for name in further_names(scan)},
            index=np.arange(values.size),
        ).merged()

    @property
    def wavelength(self) -> float:
        return SPEED_OF_LIGHT / self.frequency

    @property
    def electric(self) -> Self:
        """The readings of the electric field alone."""
        return self._without_magnetic or self

    @cached_property
    def readings_at(self) -> Array:
        """How many readings each point has."""
        return np.bincount(self.point_of, minlength=len(self.points))

    @cached_property
    def shares(self) -> Array:
        """How much each reading counts: two polarisations at a point count in full, and further readings share."""
        return np.minimum(1, 2 / self.readings_at)[self.point_of]

    @cached_property
    def probe_axes(self) -> Array:
        """The probe's x, y and z axes, as the rows of (readings, 3, 3)."""
        assert self.aim is not None
        return np.stack([self.pol, np.cross(self.aim, self.pol), self.aim], axis=1)

    def surface(self, center: Vector = (0.0, 0.0, 0.0)) -> Surface:
        """The plane, cylinder or sphere about `center` that the points lie near, or an `InputError` if there is none."""
        if center not in self._surfaces:
            count = self.values.size
            rows = np.arange(count)
            if count > _ENOUGH_FOR_A_SHAPE:
                rows = np.random.default_rng(0).integers(count, size=_ENOUGH_FOR_A_SHAPE)
            subset = self.points[self.point_of[rows]], self.pol[rows], center
            self._surfaces[center] = cached_in_sweep("surface", subset, lambda: recognise(*subset))
        return self._surfaces[center]

    def surface_or(self, otherwise: Surface) -> Surface:
        """The surface about the origin that the points lie near, or `otherwise` for a scan of no simple shape."""
        try:
            return self.surface()
        except InputError:
            return otherwise

    def through(self, probes: tuple[Probe, ...]) -> Self:
        """These readings as taken by real `probes`, one for each electric channel."""
        readings = replace(self, probes=probes)
        readings._surfaces.update(self._surfaces)
        return readings

    def merged(self) -> Self:
        """These readings with every point listed once, even if it was visited again, such as a pole or a seam."""
        if not len(self.points):
            return self
        # The resolution is a power of two, so that neighbouring frequencies have the same and share the cached result.
        resolution = 2 ** np.floor(np.log2(max(_SAME_POINT * self.wavelength, 1e-13 * np.abs(self.points).max())))
        first, group = cached_in_sweep(
            "distinct", (self.points, resolution), lambda: distinct_rows(self.points, resolution)
        )
        nominal = None if self.nominal is None else self.nominal[first]
        return replace(self, points=self.points.take(first, axis=0), point_of=group[self.point_of], nominal=nominal)

    def at_points(self, keep: Array) -> Self:
        """The readings at the points where `keep` is True."""
        return self.where(keep[self.point_of])

    def where(self, rows: Array) -> Self:
        """The readings where `rows` is True, without the points that then have none."""
        keep = np.bincount(self.point_of[rows], minlength=len(self.points)) > 0
        return replace(
            self,
            points=self.points[keep],
            point_of=(np.cumsum(keep) - 1)[self.point_of[rows]],
            channel=self.channel[rows],
            pol=self.pol[rows],
            values=self.values[rows],
            aim=None if self.aim is None else self.aim[rows],
            nominal=None if self.nominal is None else self.nominal[keep],
            further={name: values[rows] for name, values in self.further.items()},
            index=None if self.index is None else self.index[rows],
        )

    @cached_property
    def _without_magnetic(self) -> Self | None:
        """The electric readings; None if those are all, so that readings never refer to themselves and are freed at once."""
        return self.where(self.channel >= 0) if self.channel.min(initial=0) < 0 else None

    @cached_property
    def _surfaces(self) -> dict[Vector, Surface]:
        return {}
