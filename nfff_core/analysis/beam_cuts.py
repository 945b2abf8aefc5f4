"""Several beams along the same cuts, on one scale of level."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import xarray as xr

from nfff_core.analysis.cuts import plane_through
from nfff_core.analysis.figures import figures
from nfff_core.analysis.pattern_levels import PatternLevels
from nfff_core.model.basics import Array, amplitude_db
from nfff_core.model.beams import beams_of

_IN_THE_CUT = 3.0
"""A peak within this many degrees of a cut counts as lying in it."""


@dataclass(frozen=True)
class BeamCuts:
    """The cuts of all beams at one frequency. Levels are in dB below each beam's peak, and `offsets` bring them to one scale.

    Attributes:
        cuts: by the cut's title and then by the beam's name, as in `PatternLevels`. The first is the one that was asked for, or
            else the one that holds most of the peaks.
        peaks: each beam's, in volts.
        tables: each beam's figures.
    """

    cuts: dict[str, dict[str, xr.Dataset]]
    peaks: dict[str, float]
    tables: dict[str, xr.Dataset]

    @classmethod
    def of(
        cls,
        pattern: xr.Dataset,
        table: xr.Dataset | None = None,
        phi: float | None = None,
        theta: float | None = None,
        basis: str = "auto",
        reference: float | None = None,
    ) -> Self:
        """The cuts of a `pattern` with beams. Its figures are computed unless that `table` is at hand."""
        beams = beams_of(pattern)
        tables = beams_of(figures(pattern, reference=reference) if table is None else table)
        plane, cone = _through_the_peaks(list(tables.values()))
        if phi is not None:
            plane, cone = phi, None
        elif theta is not None:
            cone = theta
        cuts: dict[str, dict[str, xr.Dataset]] = {}
        peaks = {}
        for name, beam in beams.items():
            levels = PatternLevels.of(beam, tables[name], plane, basis, reference, cone, square=True)
            peaks[name] = levels.peak
            titled_cuts = list(levels.cuts.items())
            if cone is not None:
                titled_cuts.reverse()
            for title, cut in titled_cuts:
                cuts.setdefault(title, {})[name] = _stronger_first(cut) if basis == "auto" else cut
        return cls(cuts, peaks, tables)

    @property
    def offsets(self) -> dict[str, float]:
        """Each beam's peak in dB below the strongest."""
        return {name: float(amplitude_db(peak / max(self.peaks.values()))) for name, peak in self.peaks.items()}


def _stronger_first(cut: xr.Dataset) -> xr.Dataset:
    """The `cut` with the stronger of Eθ and Eφ in the co-polar place, so that a beam far from the z axis matches its neighbours."""
    if "Eφ" in cut and cut["Eφ"].max() > cut["Eθ"].max():
        return cut[["Total", "Eφ", "Eθ", "valid"]]
    return cut


def _through_the_peaks(tables: list[xr.Dataset]) -> tuple[float, float | None]:
    """The phi of the plane that holds most of the beams' peaks, and the theta of a cone if one holds more."""
    theta, phi, cut_phi = (
        np.nan_to_num([table[name].item() for table in tables])
        for name in ("peak_theta_deg", "peak_phi_deg", "cut_phi_deg")
    )
    planes, cones = plane_through(cut_phi), np.round(theta)
    off_plane = np.degrees(np.abs(np.sin(np.radians(theta)) * np.sin(np.radians(phi - planes[:, None]))))
    plane, in_plane = _cut_nearest_to_most(planes, off_plane)
    cone, in_cone = _cut_nearest_to_most(cones, np.abs(theta - cones[:, None]))
    return plane, cone if in_cone > in_plane else None


def _cut_nearest_to_most(angles: Array, distances: Array) -> tuple[float, int]:
    """The angle of the cut that is nearest to most peaks, and how many it holds, from the peaks' `distances` on (cut, peak)."""
    best = np.minimum(distances, _IN_THE_CUT).sum(axis=1).round(1).argmin()
    return float(angles[best]), int((distances[best] < _IN_THE_CUT).sum())
