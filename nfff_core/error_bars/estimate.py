"""Sending each error through the solve that was chosen for the scan."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from nfff_core.analysis.peak import with_peak
from nfff_core.basics import Array, Progress, amplitude_db, part_of, power_db
from nfff_core.error_bars.causes import Causes, Random, linearity_doubts
from nfff_core.error_budget import ABSENT, LEVELS, REVEALED, SIMULATED, TERMS, Errors
from nfff_core.errors import InputError
from nfff_core.fit.response import Answer, Fitted, Response
from nfff_core.limits import require_memory
from nfff_core.settings import Settings
from nfff_core.solution import Fit

Refit = Callable[[float, Progress], Fit]
"""The same fit without the points that are within some metres of the scan's edge."""
_RIDGE = "regularization"
_USUAL_DRAWS, _AFFORDABLE = (8, 24), 9
"""The draws by default, and the plain transforms that they may cost."""
_NOT_LINEAR = (
    "Error bars need a linear solve, so a scan without phase has none. Its report estimates the retrieval's error."
)
_LEAST_SPARE = 0.01
"""The share of pure noise that a fit has to leave in its residual for that to tell anything."""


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
    fields: dict[str, list[Array]] = {}
    weights: list[float] = []
    cost = misfit.of_white[0].cost * (1.6 if response.shrinkage else 1)
    draws = settings.realizations or int(np.clip(_AFFORDABLE / max(cost, 1e-3), *_USUAL_DRAWS))
    counts = _counts(random, draws, settings.seed)
    jobs = [(cause, index, count) for cause, count in zip(random, counts) for index in range(count)]
    for done, (cause, index, count) in enumerate(jobs):
        progress(0.1 + 0.6 * done / len(jobs), f"{TERMS[cause.term].lower()}, realisation {index + 1}")
        fields.setdefault(cause.term, []).append(misfit.answer(cause, index).coefficients / np.sqrt(count))
        weights.append(np.sqrt(count) * (index == 0))
    for index in range(count := -(-draws // 3) if random and response.shrinkage else 0):
        progress(0.7 + 0.1 * index / count, "regularisation")
        taken = response.shrinkage(_rng(settings.seed, _RIDGE, index))  # type: ignore[misc]
        fields.setdefault(_RIDGE, []).append(taken / np.sqrt(count))
        weights.append(np.sqrt(count) * (index == 0))
    for one in systematic:
        progress(0.8, TERMS[one.term].lower())
        solved = [response.solve(shape).coefficients for shape in one.shapes]
        fields[one.term] = [factor * own for own in solved for factor in one.factors]
        weights += one.example(_rng(settings.seed, one.term, 0)).tolist()
    found = {
        name: (REVEALED if name == _RIDGE else SIMULATED, probe.profile(map(probe.of, own)))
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
    errors = Errors(stacked, np.array(weights), tuple(found), bases, np.array(profiles))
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


def _rng(seed: int, term: str, index: int) -> np.random.Generator:
    """Each realisation has a stream of its own, apart from any that a simulation draws with the same seed."""
    return np.random.default_rng([seed, 100 + list(TERMS).index(term), index])


def _counts(random: list[Random], draws: int, seed: int) -> list[int]:
    """The realisations are shared out by the size of each error, since the largest decides how well sigma is known."""
    sizes = np.array([np.linalg.norm(cause.draw(_rng(seed, cause.term, 0))) for cause in random]) + 1e-300
    return np.maximum(np.rint(draws * sizes / sizes.sum()), 1 + draws // 8).astype(int).tolist()


@dataclass(frozen=True)
class Misfit:
    """The scan's own misfit, beside what the stated errors and white noise of the peak's size would leave."""

    response: Response
    white: Random
    random: list[Random]
    seed: int
    _first: dict[Random, Answer] = field(default_factory=dict)

    def answer(self, cause: Random, index: int) -> Answer:
        """Each cause's first is kept, since it also tells the misfit."""
        found = self._first.get(cause) if index == 0 else None
        found = found or self.response.solve(cause.draw(_rng(self.seed, cause.term, index)))
        return self._first.setdefault(cause, found) if index == 0 else found

    @cached_property
    def of_white(self) -> list[Answer]:
        first = self.answer(self.white, 1000)
        return [first] if first.cost > 0.5 else [first, self.answer(self.white, 1001)]

    @cached_property
    def powers(self) -> tuple[float, float, float]:
        """Of the scan, of the stated errors and of the white noise."""
        stated = sum(_power(self.answer(cause, 0).leftover()) for cause in self.random)
        return (
            _power(self.response.leftover),
            stated,
            sum(_power(one.leftover()) for one in self.of_white) / len(self.of_white),
        )

    @property
    def tells(self) -> bool:
        values = self.response.readings.values
        return (
            self.response.leftover is not None
            and self.powers[2] > _LEAST_SPARE * values.size * np.abs(values).max() ** 2
        )

    @property
    def excess(self) -> float:
        return self.powers[0] / max(self.powers[1], 1e-300)

    def unexplained(self) -> float:
        """As white noise over the peak. A tenth of the misfit is the least that can be told from the stated errors."""
        own, stated, white = self.powers
        return float(np.sqrt(max(own - stated, 0.1 * own) / white))

    def snr(self) -> float:
        if not self.tells:
            raise InputError(
                "The scan has no samples to spare, so its noise cannot be estimated. Give --snr as a number."
            )
        return min(200.0, -float(amplitude_db(self.unexplained())))


def _power(values: Array | None) -> float:
    return 0.0 if values is None else float(np.sum(np.abs(values) ** 2))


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
        smaller = refit(max(0.04 * np.ptp(points, axis=0).max(), 2 * np.pi / fit.expansion.wavenumber), progress)
    except InputError:
        return found
    if smaller.report.points < len(points):
        found["truncation"] = REVEALED, probe.profile([probe.difference(smaller)])
    return found
