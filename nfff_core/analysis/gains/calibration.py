"""From a pattern's level to watts and to gain.

A source of reflection Γs drives a wave into an antenna of reflection Γ that is 1 / (1 - Γs Γ) times the one into a matched
load. The realised gain refers to a matched source, so that factor is taken out of the readings of both the antenna under
test and the standard (IEEE Std 149, gain by comparison). The EIRP and the TRP are what was radiated, and keep it.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import xarray as xr

from nfff_core.analysis.gains.budget import calibration_terms
from nfff_core.analysis.gains.feed import Feed
from nfff_core.analysis.gains.frequency_table import BandValues
from nfff_core.analysis.interpolation import as_pattern
from nfff_core.analysis.main_beam.base import UndefinedError
from nfff_core.analysis.main_beam.conditioning import ConditionedPattern
from nfff_core.analysis.margins import margins_at_peak
from nfff_core.analysis.shape_figures import main_beam, power_figures
from nfff_core.model.assessment import assessments_of, summary_attribute
from nfff_core.model.basics import IMPEDANCE, SPEED_OF_LIGHT, Array, power_db
from nfff_core.model.beams import abridged_list, beam_names, beams_of, matching_beam
from nfff_core.model.errors import InputError
from nfff_core.model.powers import POWERS, stated_powers
from nfff_core.model.scan import pick_frequency
from nfff_core.model.summary import gigahertz
from nfff_core.results.solution import Solution, fits_and_settings, report_assessment

Result = xr.Dataset | Solution
_MOST_OVER_DB, _MOST_UNDER_DB = 1.0, 6.0
"""How far a standard's gain may lie over its measured directivity, which a neglected probe changes, and under it, as losses
and a partial scan make it."""
_NO_REFLECTION = (
    "The source's mismatch with the antenna is neither corrected nor in the budget, since the antenna's reflection is not "
    "known. Give it with --reflection."
)


class Standard(NamedTuple):
    """A standard horn's `pattern`, with |E|^2 at its `peak` and the 95 % limit of that in dB, on frequency.

    Its `directivity` is a ratio, and NaN where its power is not known.
    """

    pattern: xr.Dataset
    peak: Array
    plus_minus: Array
    directivity: Array

    @classmethod
    def of(cls, result: Result, frequency: Array) -> "Standard":
        """The standard in a horn's `result` at those frequencies, or an `InputError` if it lacks any or shows no peak."""
        pattern = as_pattern(result)
        rows = []
        try:
            for hertz in frequency:
                at_frequency = pick_frequency(pattern, hertz)
                conditioned = ConditionedPattern.of(at_frequency)
                beam = main_beam(conditioned)
                plus_minus = margins_at_peak(at_frequency, beam.peak, beam.power, conditioned.noise).level_db
                directivity = 4 * np.pi * beam.power / power_figures(conditioned).get("total", np.nan)
                rows.append((beam.power, plus_minus, directivity))
        except (InputError, UndefinedError) as error:
            raise InputError(f"The standard horn: {error}") from None
        return cls(pattern, *np.transpose(rows))

    def contradictions(self, gain_dbi: Array, frequency: Array) -> tuple[Array, list[str]]:
        """The frequencies at which that certified gain cannot be this horn's, and a warning if there are any."""
        excess = np.nan_to_num(gain_dbi - power_db(self.directivity))
        is_wrong = (excess > _MOST_OVER_DB) | (excess < -_MOST_UNDER_DB)
        if not is_wrong.any():
            return is_wrong, []
        index = np.flatnonzero(is_wrong)[0]
        return is_wrong, [
            f"The standard's gain is given as {gain_dbi[index]:.2f} dBi at {gigahertz(frequency[index])}, and its own pattern has a "
            f"directivity of {power_db(self.directivity[index]):.2f} dBi, so the gain there may be off by about "
            f"{abs(excess[index]):.0f} dB. "
            "Check --standard-gain, and that --standard is that horn."
        ]


@dataclass(frozen=True)
class Calibration:
    """What the |E|^2 of one beam stands for. The arrays are on frequency, and NaN where they are not known.

    Attributes:
        eirp: the watts of EIRP for each V^2.
        gain, realized_gain: each as a ratio, for each V^2.
        efficiency: the radiation efficiency, if it was given in the place of a power.
        matched: the share of the incident power that the antenna accepts.
        is_absolute: False if the watts rest on nothing but taking the readings as V/m.
        terms: those of the gain's budget that the calibration adds, in dB at 95 %.
        power_terms: those of them that the watts share.
        is_contradicted: where the standard's pattern does not bear out its certificate.
    """

    eirp: Array
    gain: Array
    realized_gain: Array
    efficiency: Array
    matched: Array
    is_absolute: bool
    terms: dict[str, Array]
    power_terms: dict[str, Array]
    warnings: list[str]
    is_contradicted: Array

    @classmethod
    def of(cls, pattern: xr.Dataset, feed: Feed, standard: Standard | None, beam: str, beams: list[str]) -> Self:
        """The calibration of one `beam` among all `beams`: by comparison with a `standard`, or else from the `feed` alone."""
        frequency = pattern.frequency.values
        stated = feed.or_stated_by(pattern)
        given = stated.at(frequency, beam, beams)
        source, antenna, horn = given["source_reflection"], given["reflection"], given["standard_reflection"]
        accepted, incident = given["accepted_power"].values, given["incident_power"].values
        matched = 1 - np.abs(antenna.values) ** 2
        mismatch = _mismatch(source, antenna)
        warnings = [text for sampled in given.values() for text in sampled.warnings]
        eirp = np.full(frequency.size, 2 * np.pi / IMPEDANCE)
        if feed.probe_gain is not None:
            eirp = (4 * np.pi * frequency / SPEED_OF_LIGHT) ** 2 / 10 ** (given["probe_gain"].values / 10)
        has_power = feed.accepted_power is not None or feed.incident_power is not None
        is_contradicted = np.zeros(frequency.size, bool)
        if standard is None:
            # A power that was not given is NaN, so fmin takes whichever route is known.
            realized = np.fmin(eirp * mismatch / incident, eirp * matched / accepted)
            gain = np.fmin(eirp / accepted, realized / matched)
        else:
            of_horn = 10 ** (given["standard_gain"].values / 10)
            if not given["standard_gain"].is_realized:
                of_horn = of_horn * (1 - np.abs(np.nan_to_num(horn.values)) ** 2)
            realized = of_horn * mismatch / (standard.peak * _mismatch(source, horn))
            gain = realized / matched
            eirp = np.fmin(realized * incident / mismatch, gain * accepted) if has_power else eirp
            is_contradicted, contradictions = standard.contradictions(given["standard_gain"].values, frequency)
            warnings += [*comparison_doubts(pattern, standard.pattern), *contradictions]
        terms = calibration_terms(given, None if standard is None else standard.plus_minus)
        if "mismatch" in terms and stated.reflection is None and np.nan_to_num(source.values).any():
            warnings.append(_NO_REFLECTION)
        if standard is None:
            power_terms = {name: sizes for name, sizes in terms.items() if name != "mismatch"}
        else:
            power_terms = terms if has_power else {}
        return cls(
            eirp=eirp,
            gain=gain,
            realized_gain=realized,
            efficiency=given["efficiency"].values,
            matched=matched,
            is_absolute=has_power or feed.probe_gain is not None or _states_watts(pattern),
            terms=terms,
            power_terms=power_terms,
            warnings=warnings,
            is_contradicted=is_contradicted,
        )


class Calibrator:
    """Gives each beam of a result its `Calibration`. A standard without beams serves all, and its peak is sought once."""

    def __init__(self, beams: list[str], standard: Result | None, keywords: dict[str, object]) -> None:
        self._beams = beams
        self._feed = Feed.checked(keywords, has_standard=standard is not None)
        require_beams("The standard horn", standard, beams)
        self._horn = standard
        self._standards: dict[str, Standard] = {}

    def of(self, beam: str, pattern: xr.Dataset) -> Calibration:
        """The calibration of the `beam` of that name, which has that `pattern`."""
        horn_beam = beam if beam_names(self._horn) else ""
        if self._horn is not None and horn_beam not in self._standards:
            self._standards[horn_beam] = Standard.of(matching_beam(self._horn, beam), pattern.frequency.values)
        return Calibration.of(pattern, self._feed, self._standards.get(horn_beam), beam, self._beams)


def require_beams(label: str, counterpart: Result | None, beams: list[str]) -> None:
    """Refuse a `counterpart` that has beams, but no `matching_beam` for each of a result's `beams`. Without beams it serves all."""
    if not (names := beam_names(counterpart)):
        return
    if not beams:
        raise InputError(
            f"{label} has the beams {abridged_list(names)}, and the result has none. Give a file with one of them."
        )
    if missing := [beam for beam in beams if beam not in names]:
        raise InputError(
            f"{label} has the beams {abridged_list(names)}, and lacks {abridged_list(missing)}. Name the beams alike in both."
        )


def _mismatch(source: BandValues, antenna: BandValues) -> Array:
    """|1 - Γs Γ|^2, by which the power of the incident wave is divided; 1 unless both phases are known."""
    is_known = source.has_phase and antenna.has_phase
    return np.abs(1 - source.values * antenna.values) ** 2 if is_known else np.ones(source.values.size)


def _states_watts(pattern: xr.Dataset) -> bool:
    """Whether its file states a power for its volts. One that was read from gains is only scaled to a nominal watt."""
    is_stated = np.isfinite(stated_powers(pattern)).any(axis=1).all()
    return bool(is_stated) and POWERS in pattern.attrs and "one_watt" not in pattern.attrs


def probe_of(result: Result) -> str:
    """The probe that a result was corrected for, without what was assumed about it; empty if its file does not say."""
    beam = next(iter(beams_of(result).values()))
    if isinstance(beam, Solution):
        fits, _ = fits_and_settings(beam)
        assessment = report_assessment(fits[0].report)
    else:
        assessment = assessments_of(beam)[0]
    return assessment.probe.partition(" (")[0]


def comparison_doubts(tested: xr.Dataset, standard: xr.Dataset) -> list[str]:
    """The `standard` horn's warnings, and a further warning if its probe correction was not the `tested` antenna's.

    A probe's pattern scales the whole result, and that scale only cancels if both were corrected alike.
    """
    doubts = [f"The standard horn: {text}" for text in summary_attribute(standard, "warnings").splitlines()]
    of_tested, of_horn = probe_of(tested), probe_of(standard)
    if of_tested and of_horn and of_tested != of_horn:
        doubts.append(
            f"The antenna was corrected for the probe {of_tested} and the standard horn for {of_horn}, so the gain may be "
            "wrong by tenths of a dB or more. Transform both with the same --probe."
        )
    return doubts
