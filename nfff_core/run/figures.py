"""The figures and the coverage as users ask for them: with tables in files, and a standard horn that may still be a scan."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from nfff_core.analysis import figures as analysis
from nfff_core.analysis import ota
from nfff_core.analysis.gains.feed import REFLECTIONS
from nfff_core.analysis.gains.frequency_table import FrequencyTable
from nfff_core.formats.calibration import read_gains, read_reflections
from nfff_core.formats.files import is_file, name_of
from nfff_core.model.basics import Progress, no_progress
from nfff_core.model.checks import flag
from nfff_core.model.errors import InputError
from nfff_core.results.solution import Solution
from nfff_core.run.gain_options import FEED
from nfff_core.run.standard_horn import standard_for

_KEYWORDS_WITH_TABLES = [option.name for option in FEED if option.kind.takes_table]


def figures(
    pattern: xr.Dataset | Solution,
    *,
    reference: float | None = None,
    against: xr.Dataset | Solution | None = None,
    standard: xr.Dataset | Solution | None = None,
    progress: Progress | None = None,
    **feed: Any,
) -> xr.Dataset:
    """Directivity, beam, polarisation, gain and power on frequency, and on `beam` if the pattern has beams.

    A figure that the valid region does not support is NaN. If the pattern has an estimated error, the figures have their
    expanded uncertainties (95 %), such as `directivity_dbi_plus_minus`, from that and every stated error. `note` names each figure
    that is only an upper limit or a lower limit. Where `calibrated` is False, watts and dBm take the readings as V/m.

    Args:
        reference: the co-polar direction in degrees, from x towards y, or for a beam more than 45 degrees from the z axis
            from theta towards phi. By default a circular sense, or the multiple of 45 degrees nearest to the field.
        against: another pattern, to find the error level against. Its beams pair with these by name.
        standard: a standard horn's pattern, solution or scan, measured with the same cables and power.
        standard_probe: the probe of that scan; by default the antenna's.
        standard_gain, standard_gain_plus_minus: that horn's gain in dBi, and its certificate's uncertainty in dB at 95 %.
        accepted_power, incident_power: the watts that the antenna accepts, or that the source gives to a matched load.
        probe_gain: the probe's realised gain in dBi, if the readings are square roots of watts at its port, such as S21
            with an `incident_power` of 1. Without it they are V/m.
        efficiency: radiated over accepted power, to find the gain from the directivity.
        reflection, standard_reflection, source_reflection: the reflection coefficients of the antenna, the standard and the
            source, for 50 ohm. A real number is a magnitude. The last two are 0 by default.

    The numbers from `standard_gain` on are single, one for each frequency, or a `DataArray` or `Series` on frequency. A gain or a
    reflection may also be a table's path or open file, and a reflection a Touchstone file or a scikit-rf `Network`. A dictionary
    gives each beam a separate value.
    """
    keywords = opened_calibration(pattern, feed | {"standard": standard}, progress)
    return analysis.figures(pattern, reference=reference, against=against, progress=progress, **keywords)


def coverage(result: xr.Dataset | Solution, *, progress: Progress | None = None, **calibration: Any) -> xr.DataArray:
    """The best beam's EIRP in dBm on (frequency, percentile): that share of the sphere, from 0 to 100, has no more.

    Directions that are not valid count as the weakest. Their percentiles are NaN and the others are lower limits, which the
    coordinate `partial` marks. Where `calibrated` is False, the readings are taken as V/m.

    Args:
        calibration: `standard` and the gains, powers and reflections, as for `figures`.
    """
    return ota.coverage(result, progress=progress, **opened_calibration(result, calibration, progress))


def opened_calibration(
    result: xr.Dataset | Solution, keywords: Mapping[str, Any], progress: Progress | None = None
) -> dict[str, Any]:
    """The `keywords` of `figures` with each table read, and with a standard's scan transformed like the `result`."""
    opened = {name: _opened(name, value) for name, value in keywords.items()}
    probe = opened.pop("standard_probe", None)
    if opened.get("standard") is not None:
        opened["standard"] = standard_for(result, opened["standard"], probe, progress or no_progress)
    return opened


def calibration_text(value: Any) -> str:
    """The value of a keyword of `figures` in a few words."""
    if isinstance(value, Mapping) and not isinstance(value, xr.Dataset):
        return "; ".join(f"{key}: {calibration_text(of_beam)}" for key, of_beam in value.items())
    if _is_table_file(value) or isinstance(value, FrequencyTable):
        return os.path.basename(name_of(value))  # noqa: PTH119  (a name need not be a path)
    if (
        isinstance(value, xr.Dataset | xr.DataArray | pd.Series | Solution)
        or np.asarray(value).dtype.kind not in "iufc"
    ):
        return "given"
    return ", ".join(str(number).strip("()") for number in np.ravel(value))


def _is_table_file(value: Any) -> bool:
    """Whether a value is a table's path or open file. A scikit-rf `Network` can `read` too, but is a table already."""
    return is_file(value) and not hasattr(value, "z0")


def _opened(name: str, value: Any) -> Any:
    """The value of the keyword `name`, with each file in it read as a table."""
    if name not in _KEYWORDS_WITH_TABLES:
        return value
    if isinstance(value, Mapping):
        return {beam: _opened(name, of_beam) for beam, of_beam in value.items()}
    if not _is_table_file(value):
        return value
    try:
        read = read_reflections if name in REFLECTIONS else read_gains
        return read(value)
    except InputError as error:
        raise InputError(f"{flag(name)}: {error}") from None
