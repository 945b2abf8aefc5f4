"""Sending each error through the solve that was chosen for the scan."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from nfff_core.fields.fitted import FittedField
from nfff_core.fields.peak import with_peak
from nfff_core.methods.options import SEED
from nfff_core.model.basics import Array, Progress, amplitude_db, part_of, power_db
from nfff_core.model.budget import ABSENT, LEVELS, REVEALED, SIMULATED, ErrorFields
from nfff_core.model.errors import InputError
from nfff_core.model.findings import Finding
from nfff_core.model.limits import require_memory
from nfff_core.model.options import Settings
from nfff_core.model.terms import TERMS
from nfff_core.trust.error_bars.causes import Causes, Random, linearity_findings
from nfff_core.trust.error_bars.draws import RIDGE, Misfit, Refit, realisations, stream
from nfff_core.trust.options import NOISE_MODEL, REALIZATIONS, SNR

_USUAL_DRAWS, _AFFORDABLE = (8, 24), 9
"""The draws by default, and the plain transforms that they may cost."""
_UNDERSTATED, _OVERSTATED = 4, 0.1
"""The misfit's power over what the stated errors would leave, past which they are clearly too small or too large."""
_HARMLESS = 1e-3
"""An unexplained misfit that moves the pattern by less than -60 dB draws no warning."""
_NOT_LINEAR = Finding(
    "no-error-bars",
    "Error bars need a linear solve, so a scan without phase has none. Its report estimates the retrieval's error.",
)


def with_errors(fit: FittedField, settings: Settings, refit: Refit, progress: Progress) -> FittedField:
    """The field with the errors that the `settings` state, each sent through its response, and with their budget."""
    if fit.report.retrieval:
        return fit.with_findings([_NOT_LINEAR])
    fit, response, seed = _ready(fit, settings), fit.response, settings[SEED]
    assert response is not None
    progress(0, "preparing the errors")
    causes, probe, estimated = Causes(response, settings), Probing(fit), settings[SNR] == "auto"
    random, systematic = list(causes.random()), list(causes.systematic())
    misfit = Misfit(response, causes.noise(0, "additive"), list(random), seed)
    snr, stated = misfit.snr() if estimated else settings[SNR], settings
    if estimated:
        noise = causes.noise(snr, "additive")
        random.insert(0, replace(noise, about=f"{noise.about} (from the residual)"))
        stated = settings.updated({SNR: max(snr, 0.0), NOISE_MODEL: "additive"})
    counts = _shared_out(random, misfit, settings)
    fields = realisations(counts, misfit, random, stated, refit, part_of(progress, 0.1, 0.8))
    weights = [np.sqrt(count) * (index == 0) for count in counts.values() for index in range(count)]
    for one in systematic:
        progress(0.8, TERMS[one.term].lower())
        solved = [response.solve(shape)[0] for shape in one.shapes]
        fields[one.term] = [factor * own for own in solved for factor in one.factors]
        weights += one.example(stream(seed, one.term, 0)).tolist()
    found = {
        name: (REVEALED if name == RIDGE else SIMULATED, probe.profile(map(probe.of, own)))
        for name, own in fields.items()
    }
    found |= _revealed(fit, probe, misfit, estimated, refit, part_of(progress, 0.85, 1, "scan truncation, "))
    is_harmful = "aliasing" in found and found["aliasing"][1].max() > _HARMLESS and not response.faults
    for term, coefficients, _ in response.faults.values():
        basis, profile = found.get(term, (REVEALED, 0.0))
        found[term] = basis, np.hypot(profile, probe.profile([probe.of(coefficients)]))
    stacked = np.array([one for own in fields.values() for one in own], np.complex64).reshape(
        -1, *fit.coefficients.shape
    )
    bases, profiles = zip(*found.values())
    errors = ErrorFields(stacked, np.array(weights), tuple(counts.values()), tuple(found), bases, np.array(profiles))
    about = [cause.about for cause in random] + [one.about for one in systematic]
    if is_harmful and random and misfit.excess > _UNDERSTATED:
        fit = fit.with_findings([_too_narrow(misfit)])
    if random and misfit.tells and misfit.excess < _OVERSTATED and fit.report.route != "direct":
        about.append(
            f"the misfit is {-power_db(misfit.excess):.0f} dB below what these would leave, so the bars are wide"
        )
    return replace(fit, errors=errors).reporting(
        snr_db=np.nan if snr is None else float(snr), error_bars="; ".join(about) or "none simulated; a budget alone"
    )


def _ready(fit: FittedField, settings: Settings) -> FittedField:
    """The field with its peak and any doubts about the stated errors, or a refusal if no estimate can be made."""
    fit = fit.with_findings(linearity_findings(settings, fit.report.frequency))
    fit = with_peak(fit)
    if not np.isfinite(fit.report.peak_field):
        raise InputError(
            "No direction is valid, so there is no error to estimate. Check the antenna's centre and size."
        )
    most = settings[REALIZATIONS] or _USUAL_DRAWS[1]
    needed = (2 * most + 11) * 24.0 * fit.coefficients.size
    require_memory(needed, "This estimate", most, "realisations", "Use fewer --realizations.")
    return fit


def _too_narrow(misfit: Misfit) -> Finding:
    return Finding(
        "errors-understated",
        f"The fit misses the samples by {power_db(misfit.excess):.0f} dB more than the stated errors explain, so the "
        "error bars are too narrow. Check those figures, or use --snr auto.",
        mend={SNR.name: "auto"},
    )


def _shared_out(random: list[Random], misfit: Misfit, settings: Settings) -> dict[str, int]:
    """How many realisations each random term gets. What a ridge takes away gets a third as many as all of them."""
    shrinks = misfit.response.shrinkage is not None
    cost = misfit.response.cost() * (1.6 if shrinks else 1) if misfit.of_white else 0
    draws = settings[REALIZATIONS] or int(np.clip(_AFFORDABLE / max(cost, 1e-3), *_USUAL_DRAWS))
    counts = dict(zip((cause.term for cause in random), _counts(random, draws, settings[SEED])))
    return counts | {RIDGE: -(-draws // 3)} if random and shrinks else counts


def _counts(random: list[Random], draws: int, seed: int) -> list[int]:
    """The realisations are shared out by the size of each error, since the largest decides how well sigma is known."""
    sizes = np.array([np.linalg.norm(cause.draw(stream(seed, cause.term, 0))) for cause in random]) + 1e-300
    return np.maximum(np.rint(draws * sizes / sizes.sum()), 1 + draws // 8).astype(int).tolist()


class Probing:
    """Errors at the peak, and over a spread of valid directions sorted by the pattern's level there."""

    def __init__(self, fit: FittedField) -> None:
        """The directions are a coarse grid over the valid span of theta, which starts at the peak."""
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

    def difference(self, other: FittedField) -> Array:
        return other.far_field(*self._angles, False)[0] - self.of(self._fit.coefficients)

    def profile(self, errors: Iterable[Array]) -> Array:
        power = sum((np.abs(one) ** 2).sum(axis=0).ravel() for one in errors)
        return np.sqrt(self._weights @ power) / self._fit.report.peak_field


def _revealed(
    fit: FittedField, probe: Probing, misfit: Misfit, noise_estimated: bool, refit: Refit, progress: Progress
) -> dict[str, tuple[str, Array]]:
    """The terms that the data reveals, each with its basis and profile.

    Each is what changes with a little less data or a little less model, which bounds what more would change.
    """
    found = {
        "modes": (
            REVEALED,
            probe.profile([probe.of(fit.coefficients[:, : fit.expansion.order.size] * fit.expansion.top_modes())]),
        )
    }
    if not noise_estimated and misfit.tells:
        size = misfit.unexplained() / np.sqrt(len(misfit.of_white))
        found["aliasing"] = REVEALED, size * probe.profile(probe.of(one) for one, _ in misfit.of_white)
    if fit.report.is_whole:
        return found | {"truncation": (ABSENT, np.zeros(LEVELS.size + 1))}
    points = misfit.response.readings.points
    try:
        smaller = refit(max(0.04 * np.ptp(points, axis=0).max(), 2 * np.pi / fit.expansion.wavenumber), progress)
    except InputError:
        return found
    if smaller.report.points < len(points):
        found["truncation"] = REVEALED, probe.profile([probe.difference(smaller)])
    return found
