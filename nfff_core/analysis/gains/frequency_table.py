"""A gain or a reflection coefficient by frequency, and its values between the rows. It is never extrapolated."""

import re
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
import xarray as xr

from nfff_core.model.basics import Array
from nfff_core.model.beams import abridged_list
from nfff_core.model.errors import InputError
from nfff_core.model.summary import gigahertz
from nfff_core.model.units import FREQUENCY

REFERENCE_OHMS = 50.0
"""The impedance that every reflection coefficient, and so the realised gain, refers to."""
_SAME_FREQUENCY = 1e-6
"""Frequencies within this share of each other are equal, since a spreadsheet may have rounded them."""
_NEVER_NOISE = 1.05
"""Outside its band an antenna reflects all, and an analyser may read a little over 1. Above this the file is at fault."""
_FASTEST_TURN = np.radians(170)
"""The largest turn of phase from row to row that is interpolated. Near half a turn the rows no longer show which way it went."""
_FAINT_REFLECTION = 0.02
"""Below this magnitude a reflection's phase is mostly noise, and changes a gain by hundredths of a dB at most."""
_OF_THE_CURVATURE = 2.0
"""The 95 % limit of an interpolation's error, over the distance between a straight line and a spline through the rows."""


class BandValues(NamedTuple):
    """A quantity at a result's frequencies.

    Attributes:
        values: NaN if it was not given. A reflection is real if only its magnitude is known.
        interpolation: the 95 % limit of the error from interpolating a table, in the values' unit; None without a table.
        plus_minus: the uncertainty in dB that a table states; None if it states none.
        is_realized: whether a gain's table says that it includes the mismatch.
    """

    values: Array
    interpolation: Array | None = None
    plus_minus: Array | None = None
    is_realized: bool = False
    warnings: tuple[str, ...] = ()

    @property
    def has_phase(self) -> bool:
        """Whether the values are complex reflections, and not only magnitudes."""
        return self.values.dtype.kind == "c"


@dataclass(frozen=True, eq=False)
class FrequencyTable:
    """Values by frequency, in any order.

    Attributes:
        name: its file's, or its option's, for messages.
        values: on (row,), or on (row, port) for the reflections of a network.
        is_in_hertz: False if the frequencies' unit is not stated. It is then the one that suits the result's band.
        stated_ohms: the reference impedance that the reflections were converted from.
    """

    name: str
    frequency: Array
    values: Array
    plus_minus: Array | None = None
    is_in_hertz: bool = True
    is_realized: bool = False
    stated_ohms: float = REFERENCE_OHMS

    @classmethod
    def of_network(cls, name: str, frequency: Array, scattering: Array, ohms: Array) -> Self:
        """The table of each port's reflection, from S (row, port, port) for the reference impedances `ohms` (row, port).

        A reference of 1 ohm marks a waveguide's normalised data, which stay as they are.
        """
        ohms = np.where(ohms == 1, REFERENCE_OHMS, np.real(ohms))
        if not (np.isfinite(scattering).all() and (ohms > 0).all()):
            raise InputError(f"{name} has a value that is no number, or a reference impedance of 0. Save it again.")
        if (ohms != REFERENCE_OHMS).any():
            from skrf.network import renormalize_s

            scattering = renormalize_s(scattering, ohms.astype(complex), REFERENCE_OHMS)
        stated = ohms.flat[np.abs(ohms - REFERENCE_OHMS).argmax()]
        return cls(name, np.asarray(frequency, float), scattering.diagonal(0, 1, 2), stated_ohms=float(stated))

    @classmethod
    def of(cls, name: str, value: Any) -> "FrequencyTable | None":
        """The table in a `DataArray` or a `Series` on frequency, or in a scikit-rf `Network`; None for bare numbers."""
        if isinstance(value, FrequencyTable):
            return value
        if all(hasattr(value, attribute) for attribute in ("f", "s", "z0")):
            return cls.of_network(name, value.f, value.s, value.z0)
        if isinstance(value, xr.DataArray) and value.ndim == 1 and value.dims[0] in value.coords:
            value = value.to_series()
        if not isinstance(value, pd.Series):
            return None
        # An index that only numbers the rows leaves one value for each frequency.
        if value.index.dtype.kind == "i" and "freq" not in str(value.index.name).lower() and 0 in value.index:
            return None
        if value.index.dtype.kind not in "iuf" or value.dtype.kind not in "iufc":
            raise InputError(f"{name} must hold numbers, on frequencies in hertz.")
        rows = value.dropna()
        # Multiplying by 1.0 makes integers real, and leaves complex values complex.
        return cls(name, rows.index.to_numpy(float), rows.to_numpy() * 1.0, is_in_hertz=False)

    def of_port(self, beam: str, beams: list[str]) -> Self:
        """The reflection that the `beam` has. Beams whose names end in the ports' numbers take those, and others go in order."""
        if self.values.ndim == 1:
            return self
        count = self.values.shape[1]
        measured = np.flatnonzero(self.values.any(axis=0))
        numbers = [int(match[0]) if (match := re.search(r"\d{1,3}$", name)) else 0 for name in beams]
        if count == len(beams):
            is_numbered = sorted(numbers) == list(range(1, count + 1))
            port = numbers[beams.index(beam)] - 1 if is_numbered else beams.index(beam)
        elif measured.size < 2:
            port = measured[0] if measured.size else 0
        else:
            beams_text = f"the beams {abridged_list(beams)}" if len(beams) > 1 else "one"
            raise InputError(
                f"{self.name} has {count} ports, and the result has {beams_text}. Give a .s1p of the port that was fed, "
                "or a file with one port for each beam."
            )
        return replace(self, values=self.values[:, port])

    def at(self, band: Array, is_reflection: bool) -> BandValues:
        """The values at the frequencies of a `band` in hertz. Real values are joined by straight lines, and complex by a spline."""
        from scipy.interpolate import CubicSpline  # It is slow to import, and most runs have no table.

        table = self._covering(band)
        rows, values = table.frequency, table.values
        band = band.clip(rows[0], rows[-1])
        used = slice(np.searchsorted(rows, band.min(), "right") - 1, np.searchsorted(rows, band.max()) + 1)
        if is_reflection:
            table._require_passive(used)
        nearest_rows = rows[np.searchsorted((rows[1:] + rows[:-1]) / 2, band)]
        is_between = np.abs(band - nearest_rows) > _SAME_FREQUENCY * band
        warnings: tuple[str, ...] = ()
        slope = 0.0
        if values.dtype.kind == "c" and is_between.any():
            slope = _phase_slope(rows, values)
            turn = abs(slope) * np.diff(rows)[np.searchsorted(rows, band[is_between]) - 1].max()
            if turn > _FASTEST_TURN and np.abs(values[used]).max() > _FAINT_REFLECTION:
                values, slope = np.abs(values), 0.0
                warnings = (
                    f"The phase in {self.name} turns by about {np.degrees(turn):.0f} degrees from row to row, which is too "
                    "fast to interpolate, so only its magnitude is used. Measure it in finer steps, or at the scan's frequencies.",
                )
        # A line's delay winds a reflection round the origin, and a chord between two rows would cut that circle.
        steady = values * np.exp(-1j * slope * (rows - rows[0])) if slope else values
        straight = np.interp(band, rows, steady)
        curved = CubicSpline(rows, steady)(band) if rows.size > 1 else straight
        between = curved * np.exp(1j * slope * (band - rows[0])) if values.dtype.kind == "c" else straight
        plus_minus = None if table.plus_minus is None else _larger_neighbour(band, rows, table.plus_minus)
        return BandValues(
            values=between,
            interpolation=_OF_THE_CURVATURE * np.abs(curved - straight),
            plus_minus=plus_minus,
            is_realized=self.is_realized,
            warnings=warnings,
        )

    def _covering(self, band: Array) -> Self:
        """This table in hertz and in rising order, or an `InputError` if it does not reach over the `band`."""
        if not self.frequency.size or not (np.isfinite(self.frequency).all() and np.isfinite(self.values).all()):
            raise InputError(f"{self.name} is empty, or has a value that is not finite. Give a number in each row.")
        rows, first_rows, row_of = np.unique(self.frequency, return_index=True, return_inverse=True)
        # The segments of an analyser's sweep may share a frequency, and then agree but for noise.
        if (clash := np.abs(self.values - self.values[first_rows][row_of]) > _FAINT_REFLECTION).any():
            raise InputError(
                f"{self.name} has different values at the frequency {self.frequency[clash][0]:.9g}. Keep one row for each."
            )

        def shortfall(hertz_per_unit: float) -> float:
            """The factor by which the band reaches past the rows, if those are in that unit."""
            return max(rows[0] * hertz_per_unit / band.min(), band.max() / max(rows[-1] * hertz_per_unit, 1e-300))

        rows = rows * (1.0 if self.is_in_hertz else min(FREQUENCY.values(), key=shortfall))
        if shortfall(1.0) > 1 + _SAME_FREQUENCY:
            raise InputError(
                f"{self.name} covers {_span(rows)}, and the result needs {_span(band)}. A table is never extrapolated: "
                "give one that covers the band, or pick frequencies within it with --frequency."
            )
        plus_minus = None if self.plus_minus is None else self.plus_minus[first_rows]
        return replace(self, frequency=rows, values=self.values[first_rows], plus_minus=plus_minus, is_in_hertz=True)

    def _require_passive(self, used: slice) -> None:
        """Refuse a reflection of 1 or more in the rows that are `used`, and one that is more than noise over 1 in any row."""
        most = np.full(self.values.size, _NEVER_NOISE)
        most[used] = 1
        sizes = np.abs(self.values)
        active = np.flatnonzero(sizes >= most)
        if active.size:
            row = active[0]
            raise InputError(
                f"{self.name} has |Γ| = {sizes[row]:.4g} at {gigahertz(self.frequency[row])}, and a passive port has less than 1. "
                "Check the analyser's calibration, and that the file says whether it holds dB, magnitudes or a VSWR."
            )


def _phase_slope(frequency: Array, values: Array) -> float:
    """The mean rate of the phase in radians for each hertz, weighted by the magnitudes.

    A passive port turns clockwise, so a large step the other way is taken for one of more than half a turn.
    """
    steps = values[1:] * values[:-1].conj()
    if not steps.any():
        return 0.0
    usual = (np.angle(steps.sum()) - np.pi / 2) % (-2 * np.pi) + np.pi / 2
    turns = usual + np.angle(steps * np.exp(-1j * usual))
    return float(np.sum(np.abs(steps) * turns) / np.sum(np.abs(steps) * np.diff(frequency)))


def _larger_neighbour(band: Array, rows: Array, sizes: Array) -> Array:
    """The larger of the `sizes` in the rows beside each frequency, since a certificate states its uncertainty band by band."""
    below = np.searchsorted(rows, band * (1 + _SAME_FREQUENCY), "right") - 1
    above = np.searchsorted(rows, band * (1 - _SAME_FREQUENCY))
    return np.fmax(sizes[below], sizes[above])


def _span(frequency: Array) -> str:
    return " to ".join(dict.fromkeys(map(gigahertz, (frequency.min(), frequency.max()))))
