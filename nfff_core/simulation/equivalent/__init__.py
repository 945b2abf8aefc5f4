"""A solution or a pattern as dipoles, so that it serves wherever a model antenna does.

`spectrum` takes a pattern to spherical waves, and `rings` fits dipoles to those on the least body that `bodies` can find.
`scanning` chooses which field a simulated scan reads.
"""

import os
import warnings
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from nfff_core.fields.dipoles import Antenna, dipoles_of
from nfff_core.fields.expansions.radiation import fields_of, waves_of
from nfff_core.fields.fitted import FittedField
from nfff_core.fields.samples import Samples
from nfff_core.formats.mapping import Mapping
from nfff_core.formats.opening import at_frequencies, frequencies_of, open_file
from nfff_core.geometry.regions import Region
from nfff_core.model.basics import Array, Progress, amplitude_db, no_progress, wavenumber_of
from nfff_core.model.beams import pick_beam, require_one_beam
from nfff_core.model.errors import InputError, TrustWarning
from nfff_core.model.pattern import check_pattern, require_phase
from nfff_core.model.report import Report
from nfff_core.results.solution import Solution, fits_and_settings, pattern_step_for
from nfff_core.simulation.equivalent.rings import rings_radiating
from nfff_core.simulation.equivalent.spectrum import Spectrum

Result = Solution | xr.Dataset
"""A solution or a pattern."""
_CLEARANCE = 0.25
"""A probe stays this many wavelengths from equivalent dipoles. Any closer, and the single dipoles show."""
_COMPILED_PAIRS, _PAIRS_AT_ONCE = 3_000_000, 50_000_000
"""Pairs of a dipole and a point: enough to repay loading the compiled sums, and half a second of those sums."""
_SUM_ACCURACY = 1e-7
"""The relative accuracy of those sums, far finer than that to which the dipoles radiate the pattern."""
_SPARE_DEGREES = 4
"""A solution's pattern is sampled for so many more degrees than it has, so that none of its modes is taken for noise."""
_POOR_DB = -30.0
"""A misfit past which the dipoles' side lobes are visibly not those of the pattern."""
_UNLIKE_DB = -10.0
"""A misfit past which not even the dipoles' main beam is that of the pattern."""


@dataclass(frozen=True)
class EquivalentAntenna(Antenna):
    """Dipoles that stand for a result. Their field is the antenna's only outside the body that they outline.

    Attributes:
        region: the directions in which their pattern is known to be the antenna's.
        geometry: the kind of scan that they were derived from, if it left some directions open.
        misfit_db: the largest difference of their pattern from the result's in that region, over its peak.
    """

    region: Region = field(default_factory=Region)
    geometry: str = ""
    misfit_db: float = -np.inf

    def near_field(self, points: ArrayLike, progress: Progress = no_progress) -> Array:
        """The electric field, as `Antenna.near_field` gives it. There are many dipoles, so long sums go to the compiled code."""
        points = np.atleast_2d(np.asarray(points, float))
        pairs = len(points) * len(self.positions)
        if pairs < _COMPILED_PAIRS:
            return super().near_field(points, progress)
        pieces = np.array_split(points, min(len(points), 1 + pairs // _PAIRS_AT_ONCE))
        fields = []
        for index, piece in enumerate(pieces):
            progress(index / len(pieces), "simulating the scan")
            fields.append(fields_of(self, piece, _SUM_ACCURACY)[0])
        return np.concatenate(fields)

    def turned(self, rotation: ArrayLike) -> Self:
        caps = self.region.caps
        region = Region(np.c_[caps[:, :3] @ np.asarray(rotation).T, caps[:, 3]])
        return replace(super().turned(rotation), region=region)


def as_antenna(
    given: Any, frequency: float | None = None, beam: str | None = None, progress: Progress = no_progress
) -> Antenna:
    """A model antenna as it is; or dipoles for a solution, a whole-sphere pattern, or a file of either.

    `frequency` and `beam` pick among several. A `TrustWarning` tells of dipoles that do not radiate the pattern closely.
    """
    antenna = quietly_as_antenna(given, frequency, beam, progress)
    if antenna is not given and (doubt := doubt_about(antenna)):
        warnings.warn(doubt, TrustWarning, stacklevel=3)
    return antenna


def doubt_about(antenna: Antenna) -> str:
    """A warning if the antenna stands poorly for the result that it came from, or else nothing."""
    if not isinstance(antenna, EquivalentAntenna) or antenna.misfit_db <= _POOR_DB:
        return ""
    return (
        f"The antenna that stands for this result differs from its pattern by up to {antenna.misfit_db:.0f} dB of the peak. "
        "It leaves out noise, distant echoes and what the pattern's step does not resolve. "
        "If details at that level matter, give a pattern of the antenna alone, with less noise or in finer steps."
    )


def quietly_as_antenna(
    given: Any, frequency: float | None = None, beam: str | None = None, progress: Progress = no_progress
) -> Antenna:
    """`as_antenna` without its warning."""
    if isinstance(given, Antenna):
        return given
    result = require_one_beam(pick_beam(open_result(given, frequency), beam), "An antenna")
    if frequency is not None:
        result = at_frequencies(result, frequency)
    frequencies = frequencies_of(result)
    if len(frequencies) > 1:
        raise InputError(
            f"An antenna needs one frequency, and this has {len(frequencies)}, from {min(frequencies) / 1e9:.9g} to "
            f"{max(frequencies) / 1e9:.9g} GHz. Pick one, in Python with .sel(frequency={frequencies[0]!r})."
        )
    if isinstance(result, Solution):
        (fit,), _ = fits_and_settings(result)
        if fit.sources is not None or len(fit.region.caps):
            return _with_misfit(_sources_of(fit), result.far_field(2 * pattern_step_for(result)))
        reach = fit.expansion.modes + fit.expansion.wavenumber * np.linalg.norm(fit.expansion.surface.center)
        result = result.far_field(min(2 * pattern_step_for(result), 180 / np.ceil(reach + 2 + _SPARE_DEGREES)))
    return _with_misfit(_dipoles_radiating(require_phase(result, "An antenna's near field"), progress), result)


def clearance_of(antenna: Antenna) -> float:
    """How far in metres a probe has to stay from the antenna's dipoles."""
    return _CLEARANCE * antenna.wavelength if isinstance(antenna, EquivalentAntenna) else 0.0


def open_result(given: Any, frequency: float | None = None) -> Result:
    """A solution or a checked pattern, from itself or from its file. `frequency` supplies one that the file lacks."""
    if isinstance(given, str | os.PathLike) or hasattr(given, "read"):
        given = open_file(given, Mapping.of(None, frequency=frequency), "pattern", _warn)
    if isinstance(given, xr.Dataset) and "value" in given:
        raise InputError("This is a scan, and not an antenna. Give what nfff.transform makes of it.")
    if not isinstance(given, Solution | xr.Dataset):
        raise InputError(
            f"An antenna is a model antenna, a solution, a pattern or a file of those, not a {type(given).__name__}."
        )
    return given if isinstance(given, Solution) else check_pattern(given)


def _warn(text: str) -> None:
    warnings.warn(text, TrustWarning, stacklevel=2)


def _dipoles_radiating(pattern: xr.Dataset, progress: Progress) -> EquivalentAntenna:
    """Dipoles on rings that radiate a whole-sphere `pattern` of a single frequency."""
    frequency = float(pattern.frequency[0])
    spectrum = Spectrum.of_pattern(pattern)
    rings = rings_radiating(spectrum, progress)
    k = wavenumber_of(frequency)
    dipoles = dipoles_of(frequency, (rings.positions + spectrum.centre) / k, 4j * np.pi / k * rings.moments)
    return EquivalentAntenna(**vars(dipoles))


def _sources_of(fit: FittedField) -> EquivalentAntenna:
    """The dipoles that the transformation fitted, which is all that is known of an antenna beyond an open scan."""
    sources = fit.sources or fit.located
    if sources is None:
        raise InputError(
            f"This solution is valid on {100 * fit.report.valid_fraction:.0f} % of the sphere and has modes alone, which "
            "say nothing of where the antenna is. Transform its scan with --box round the antenna."
        )
    return EquivalentAntenna(**vars(sources.dipoles), region=fit.region, geometry=_kind_of_open_scan(fit))


def _kind_of_open_scan(fit: FittedField) -> str:
    """The geometry of an open scan; empty for a closed one. For sources, always in spherical waves, the valid region has to tell."""
    report = fit.report
    if not len(fit.region.caps):
        return ""
    if fit.sources is not None and report.valid_theta_min > 0 and report.valid_theta_max < 180:
        return "cylindrical"
    if fit.sources is not None and report.valid_theta_max < 90:
        return "planar"
    return fit.expansion.name


def _with_misfit(antenna: EquivalentAntenna, pattern: xr.Dataset) -> EquivalentAntenna:
    """The antenna with its misfit in the valid directions of the `pattern`."""
    samples = Samples.of(pattern).where_valid()
    if not samples.valid.any():
        raise InputError("This solution has no valid direction, so it says nothing of the antenna. Use a larger scan.")
    fit = FittedField.of_waves(*waves_of(antenna), Report(antenna.frequency))
    missed = fit.far_field(samples.theta, samples.phi, listed=True)[0] - samples.field
    error, peak = np.linalg.norm([missed, samples.field], axis=1).max(axis=1)
    misfit_db = float(amplitude_db(error / peak))
    if misfit_db > _UNLIKE_DB:
        raise InputError(
            f"No antenna radiates this pattern: the closest differs from it by {misfit_db:z.0f} dB of the peak. Most likely its "
            "phase is missing, as where magnitudes stand in the real columns. Use an export of the complex field, in fine steps."
        )
    return replace(antenna, misfit_db=misfit_db)
