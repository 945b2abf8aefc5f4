"""Sending each error through the solve that was chosen for the scan."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from nfff_core.analysis.peak import with_peak
from nfff_core.basics import Array, Progress, amplitude_db, part_of, power_db
from nfff_core.error_bars.causes import Causes, Random, linearity_doubts
from nfff_core.error_bars.draws import RIDGE, Misfit, Refit, realisations, stream
from nfff_core.error_budget import ABSENT, LEVELS, REVEALED, SIMULATED, TERMS, Errors
from nfff_core.errors import InputError
from nfff_core.fit.response import Fitted
from nfff_core.limits import require_memory
from nfff_core.settings import Settings
from nfff_core.solution import Fit

_USUAL_DRAWS, _AFFORDABLE = (8, 24), 9
"""The draws by default, and the plain transforms that they may cost."""
_NOT_LINEAR = (
    "Error bars need a linear solve, so a scan without phase has none. Its report estimates the retrieval's error."
)


def with_errors(fitted: Fitted, settings: Settings, refit: Refit, progress: Progress) -> Fit:
    fit, response = fitted
    if fit.report.retrieval:
        return replace(fit, report=replace(fit.report, warnings=(*fit.report.warnings, _NOT_LINEAR)))
    doubts = list(linearity_doubts(settings, fit.report.frequency))
    fit = fit if np.isfinite(fit.report.peak_field) else with_peak(fit)
    if not np.isfinite(fit.report.peak_field):
        raise InputError(
            "No direction is valid, so there is no error to estimate. Check the antenna's centre and size."
        )
    most = settings.realizations or _USUAL_DRAWS[1]
    needed = (2 * most + 11) * 24.0 * fit.coefficients.size
    require_memory(needed, "This estimate", most, "realisations", "Use fewer --realizations.")
    progress(0, "preparing the errors")
    causes, probe = Causes(response, settings), Probing(fit)
    random, systematic = list(causes.random()), list(causes.systematic())
    misfit = Misfit(response, causes.noise(0, "additive"), list(random), settings.seed)
    snr = misfit.snr() if settings.snr == "auto" else settings.snr
    if settings.snr == "auto":
        random.insert(0, causes.noise(float(snr or 0), "additive"))
    cost = misfit.of_white[0].cost * (1.6 if response.shrinkage else 1)
    draws = settings.realizations or int(np.clip(_AFFORDABLE / max(cost, 1e-3), *_USUAL_DRAWS))
    counts = dict(zip((cause.term for cause in random), _counts(random, draws, settings.seed)))
    counts |= {RIDGE: -(-draws // 3)} if random and response.shrinkage else {}
    stated = (
        replace(settings, snr=max(float(snr or 0), 0), noise_model="additive") if settings.snr == "auto" else settings
    )
    fields = realisations(counts, misfit, random, stated, refit, part_of(progress, 0.1, 0.8))
    weights = [np.sqrt(count) * (index == 0) for count in counts.values() for index in range(count)]
    for one in systematic:
        progress(0.8, TERMS[one.term].lower())
        solved = [response.solve(shape).coefficients for shape in one.shapes]
        fields[one.term] = [factor * own for own in solved for factor in one.factors]
        weights += one.example(stream(settings.seed, one.term, 0)).tolist()
    found = {
        name: (REVEALED if name == RIDGE else SIMULATED, probe.profile(map(probe.of, own)))
        for name, own in fields.items()
    }
    found |= _revealed(fit, probe, misfit, settings, refit, part_of(progress, 0.85, 1, "scan truncation, "))
    if "aliasing" in found and random and misfit.excess > 4 and found["aliasing"][1].max() > 1e-3:
        doubts.append(
            f"The fit misses the samples by {power_db(misfit.excess):.0f} dB more than the stated errors explain, so the "
            "error bars are too narrow. Check those figures, or use --snr auto."
        )
    stacked = np.array([one for own in fields.values() for one in own], np.complex64).reshape(
        -1, *fit.coefficients.shape
    )
    bases, profiles = zip(*found.values())
    errors = Errors(stacked, np.array(weights), tuple(counts.values()), tuple(found), bases, np.array(profiles))
    about = [
        cause.about + " (from the residual)" * (cause.term == "noise" and settings.snr == "auto") for cause in random
    ]
    about += [one.about for one in systematic]
    if random and misfit.tells and misfit.excess < 0.1 and fit.report.route != "direct":
        about.append(
            f"the misfit is {-power_db(misfit.excess):.0f} dB below what these would leave, so the bars are wide"
        )
    report = replace(
        fit.report,
        snr_db=np.nan if snr is None else float(snr),
        error_bars="; ".join(about) or "none simulated; a budget alone",
        warnings=(*fit.report.warnings, *doubts),
    )
    return replace(fit, report=report, errors=errors)


def _counts(random: list[Random], draws: int, seed: int) -> list[int]:
    """The realisations are shared out by the size of each error, since the largest decides how well sigma is known."""
    sizes = np.array([np.linalg.norm(cause.draw(stream(seed, cause.term, 0))) for cause in random]) + 1e-300
    return np.maximum(np.rint(draws * sizes / sizes.sum()), 1 + draws // 8).astype(int).tolist()


class Probing:
    """Errors at the peak, and over a spread of valid directions sorted by the pattern's level there."""

    def __init__(self, fit: Fit) -> None:
        self._fit, report = fit, fit.report
        span = (report.valid_theta_min, report.valid_theta_max)
        span = span if span[1] - span[0] > 2 else (0, fit.expansion.last_theta)
        self._angles = (
            np.r_[report.peak_theta, np.linspace(span[0], span[1], 62)[1:-1]],
            report.peak_phi + np.arange(0, 360, 7.7),
        )
        pattern, valid = fit.far_field(*self._angles, False)
        apart = (amplitude_db(np.linalg.norm(pattern, axis=0) / report.peak_field).ravel() - LEVELS[:, None]) ** 2
        apart[:, ~valid.ravel()] = 1e12
        # Within some 3 dB of each level, or as far as it takes to hold twenty directions.
        weights = np.exp(-apart / np.maximum(np.partition(apart, 20, axis=1)[:, 20:21], 9).clip(max=1e6))
        weights *= np.repeat(np.sin(np.radians(self._angles[0])) + 1e-3, self._angles[1].size)
        self._weights = np.vstack([np.arange(valid.size) == 0, weights / weights.sum(axis=1, keepdims=True)])

    def of(self, coefficients: Array) -> Array:
        return self._fit.field_of(coefficients, *self._angles, False)

    def difference(self, other: Fit) -> Array:
        return other.far_field(*self._angles, False)[0] - self.of(self._fit.coefficients)

    def profile(self, errors: Iterable[Array]) -> Array:
        power = sum((np.abs(one) ** 2).sum(axis=0).ravel() for one in errors)
        return np.sqrt(self._weights @ power) / self._fit.report.peak_field


def _revealed(
    fit: Fit, probe: Probing, misfit: Misfit, settings: Settings, refit: Refit, progress: Progress
) -> dict[str, tuple[str, Array]]:
    """Each is what changes with a little less data or a little less model, which bounds what more would change."""
    found = {"modes": (REVEALED, probe.profile([probe.of(fit.coefficients * fit.expansion.top_modes())]))}
    if settings.snr != "auto" and misfit.tells:
        size = misfit.unexplained() / np.sqrt(len(misfit.of_white))
        found["aliasing"] = REVEALED, size * probe.profile(probe.of(one.coefficients) for one in misfit.of_white)
    if fit.report.valid_fraction == 1:
        return found | {"truncation": (ABSENT, np.zeros(LEVELS.size + 1))}
    points = misfit.response.readings.points
    try:
        smaller = refit(max(0.04 * np.ptp(points, axis=0).max(), 2 * np.pi / fit.expansion.wavenumber), progress)[0]
    except InputError:
        return found
    if smaller.report.points < len(points):
        found["truncation"] = REVEALED, probe.profile([probe.difference(smaller)])
    return found
