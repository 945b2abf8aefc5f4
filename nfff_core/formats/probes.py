"""Opening whatever a user gives as a probe."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from nfff_core.fields.dipoles import Antenna
from nfff_core.fields.probes import PROBE_NAMES, Probe, ProbeModel, named_probe
from nfff_core.fields.probes.fitting import probe_from_pattern
from nfff_core.formats.files import is_file, load, name_of, named_file
from nfff_core.formats.mapping import Mapping
from nfff_core.formats.opening import lines_of, open_file
from nfff_core.formats.recognising import contents
from nfff_core.formats.tables.columns import Columns
from nfff_core.formats.tables.complex_readings import readings
from nfff_core.formats.tables.sheet import Sheet
from nfff_core.model.basics import IMPEDANCE
from nfff_core.model.beams import abridged_list, beam_names
from nfff_core.model.errors import InputError, MissingFrequencyError
from nfff_core.model.pattern import check_pattern
from nfff_core.model.scan import AXES
from nfff_core.results.solution import Solution, fits_and_settings

_SAME_FREQUENCY = 1e-3
"""The relative difference within which frequencies match. A probe's pattern changes by about that fraction, which is -60 dB."""


def open_probes(given: Any, channels: Sequence[str]) -> list[ProbeModel]:
    """A probe for each channel, from one for all or from a dictionary by the channels' names."""
    if not isinstance(given, dict):
        return [open_probe("dipole" if given is None else given)] * len(channels)
    if set(given) != set(channels):
        raise InputError(
            f"Probes are given for {', '.join(map(str, given))}, and the scan's channels are {', '.join(channels)}. "
            "Give one for each channel, or a single one for all."
        )
    return [open_probe(given[name]) for name in channels]


def open_probe(given: Any) -> ProbeModel:
    """A probe from a name, a path or an open file, a pattern, a `Solution`, or a simulated antenna."""
    if isinstance(given, ProbeModel):
        return given
    if names := beam_names(given):
        raise InputError(
            f"A probe has one pattern, and this has the beams {abridged_list(names)}. Save one with nfff convert --beam NAME, or in "
            "Python give .sel(beam=NAME). A probe's ports take one for each channel."
        )
    if isinstance(given, Antenna):
        return ProbeModel(f"of {len(given.positions)} dipoles", lambda f: _of_antenna(given, f))
    if isinstance(given, Solution):
        return ProbeModel("from a solution", lambda f: _of_solution(given, f))
    if isinstance(given, xr.Dataset):
        pattern = check_pattern(given)
        return ProbeModel("from a pattern", lambda f: _of_pattern(pattern, f))
    if isinstance(given, str) and not os.path.isfile(given):  # noqa: PTH113  (Path raises on a name that is too long)
        if named := named_probe(given):
            return named
        raise InputError(f"The probe '{given}' is neither a file nor a name. The names are {PROBE_NAMES}.")
    if not is_file(given):
        raise InputError(f"A probe is a name, a file, a pattern, a solution or dipoles, not a {type(given).__name__}.")
    return _of_file(given)


def _of_file(source: Any) -> ProbeModel:
    """A probe from a table of dipoles, a pattern or a solution. A file without a frequency serves at any."""
    name = Path(source).name if isinstance(source, str | os.PathLike) else name_of(source)
    with load(source) as data:
        try:
            content = contents(data, Mapping())
        except MissingFrequencyError:
            content = None
        table = Columns(content, Mapping()) if isinstance(content, Sheet) else None
        if table is not None and any(kind + axis in table for kind in "pm" for axis in AXES):
            currents = _dipoles(table)
            return ProbeModel(name, lambda f: Probe.of_dipoles(replace(currents, frequency=f)))

    def opened(frequency: float | None) -> ProbeModel:
        pattern = open_file(named_file(name, data), Mapping(frequency=frequency), "pattern")  # type: ignore[arg-type]
        model = open_probe(pattern)
        warnings = tuple(f"Probe {name}: {line}" for line in lines_of(pattern))

        def with_warnings(hertz: float) -> Probe:
            probe = model.build(hertz)
            return replace(probe, warnings=(*warnings, *probe.warnings))

        return ProbeModel(name, with_warnings)

    def at_any(frequency: float) -> Probe:
        probe = opened(frequency).build(frequency)
        return replace(probe, assumptions=(*probe.assumptions, "its file has no frequency, so the scan's is assumed"))

    try:
        return opened(None)
    except MissingFrequencyError:
        return ProbeModel(name, at_any)


def _dipoles(table: Columns) -> Antenna:
    """Weights of electric (p) and magnetic (m) dipoles, the latter in units where px = my is a Huygens source."""
    coordinates = [table.length(axis, np.ones(len(table), bool)) for axis in AXES]
    names = [kind + axis for kind in "pm" for axis in AXES]
    moments = np.zeros((len(table), 6), complex)
    moments[:, [name in table for name in names]] = readings(table, [name for name in names if name in table])[:, 0].T
    if any(column is None for column in coordinates) or np.isnan(moments).any():
        raise InputError(
            "A table of dipoles needs their positions in the columns x_m,y_m,z_m, and a number in every cell."
        )
    return Antenna(np.nan, np.stack(coordinates, axis=1), moments[:, :3], IMPEDANCE * moments[:, 3:])  # type: ignore[arg-type]


def _of_antenna(currents: Antenna, frequency: float) -> Probe:
    _index_of(frequency, [currents.frequency])  # This refuses dipoles of another frequency.
    return Probe.of_dipoles(replace(currents, frequency=frequency))


def _of_solution(solution: Solution, frequency: float) -> Probe:
    fits, settings = fits_and_settings(solution)
    fit = fits[_index_of(frequency, [fit.report.frequency for fit in fits])]
    return _of_pattern(Solution([fit], settings).far_field(3), frequency)


def _of_pattern(pattern: xr.Dataset, frequency: float) -> Probe:
    at_frequency = pattern.isel(frequency=[_index_of(frequency, pattern.frequency.values.tolist())])
    return replace(probe_from_pattern(at_frequency), frequency=frequency)


def _index_of(frequency: float, available: list[float]) -> int:
    """The index of the `available` frequency that matches, or an `InputError` if none does."""
    nearest = int(np.abs(np.subtract(available, frequency)).argmin())
    if abs(available[nearest] - frequency) > _SAME_FREQUENCY * frequency:
        raise InputError(
            f"It is given at another frequency: the scan is at {frequency / 1e9:.9g} GHz, and the probe's nearest is "
            f"{available[nearest] / 1e9:.9g} GHz. Give its pattern at the scan's frequency."
        )
    return nearest
