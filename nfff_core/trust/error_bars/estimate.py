"""Error bars and their budget: each stated error is sent through the solve that was chosen for the scan."""

from dataclasses import replace

import numpy as np

from nfff_core.fields.fitted import FittedField
from nfff_core.fields.peak import with_peak
from nfff_core.methods.options import SEED
from nfff_core.model.basics import Array, Progress, part_of, power_db
from nfff_core.model.budget import ABSENT, REVEALED, SIMULATED, ErrorFields
from nfff_core.model.errors import InputError
from nfff_core.model.findings import Finding
from nfff_core.model.limits import require_memory
from nfff_core.model.margins import LEVELS
from nfff_core.model.options import Settings
from nfff_core.model.terms import TERMS
from nfff_core.trust.error_bars.causes import RandomError, StatedErrors, linearity_findings
from nfff_core.trust.error_bars.draws import RIDGE, MisfitComparison, Refit, realisations, stream
from nfff_core.trust.error_bars.profiles import ErrorProfiler, estimate_by_term, quadrature_remainder
from nfff_core.trust.options import NOISE_MODEL, REALIZATIONS, SNR

_USUAL_DRAWS = 8, 24
"""The fewest and the most draws by default. They fix sigma to about 18 % and 10 %."""
_MODAL_FITS, _LOCATED_FITS = 9, 0.5
"""What the draws may cost, in fits. A located fit takes several modal fits, and its stated errors should add one at most."""
_SHRINKAGE_COST = 1.6
"""The cost of the draws rises by this factor where what the regularisation takes away is drawn too."""
_UNDERSTATED, _OVERSTATED = 4, 0.1
"""The misfit's power over what the stated errors would leave, past which they are clearly too small or too large."""
_HARMLESS = 1e-3
"""An unexplained misfit that moves the pattern by less than -60 dB draws no warning."""
_MISFIT = "aliasing"
"""The term for the misfit that the stated errors do not explain."""
_NOT_LINEAR = Finding(
    "no-error-bars",
    "Error bars need a linear solve, so a scan without phase has none. Its report estimates the retrieval's error.",
)


def with_errors(fit: FittedField, settings: Settings, refit: Refit, progress: Progress) -> FittedField:
    """The field with the errors that the `settings` state, each sent through its response, and with their budget."""
    if fit.report.retrieval:
        return fit.with_findings([_NOT_LINEAR])
    response = fit.linear_map
    fit = _checked_fit(fit, settings)
    seed = settings[SEED]
    progress(0, "preparing the errors")
    causes = StatedErrors(response, settings)
    is_snr_estimated = settings[SNR] == "auto"
    random, systematic = list(causes.random()), list(causes.systematic())
    misfit = MisfitComparison(response, white=causes.noise(0, "additive"), random=list(random), seed=seed)
    snr = misfit.snr() if is_snr_estimated else settings[SNR]
    stated = settings
    if is_snr_estimated:
        noise = causes.noise(snr, "additive")
        random.insert(0, replace(noise, about=f"{noise.about} (from the residual)"))
        stated = settings.updated({SNR: max(snr, 0.0), NOISE_MODEL: "additive"})
    counts = _realisation_counts(random, misfit, settings, _MODAL_FITS if fit.located is None else _LOCATED_FITS)
    fields = realisations(counts, misfit, random, stated, refit, part_of(progress, 0.1, 0.9))
    # The weights make an example of the whole error: each random term's first draw, back at its full size, and a mix of shapes.
    weights = [np.sqrt(count) if index == 0 else 0.0 for count in counts.values() for index in range(count)]
    for cause in systematic:
        progress(0.9, TERMS[cause.term].lower())
        solved = [response.solve(shape)[0] for shape in cause.shapes]
        fields[cause.term] = [factor * coefficients for coefficients in solved for factor in cause.factors]
        weights += cause.example(stream(seed, cause.term, 0)).tolist()
    rows, unforeseen = _budget(fit, fields, [cause.term for cause in random])
    all_fields = [coefficients for term_fields in fields.values() for coefficients in term_fields]
    stacked = np.array(all_fields, np.complex64).reshape(-1, *fit.coefficients.shape)
    bases = tuple(basis for basis, _ in rows.values())
    profiles = np.reshape([profile for _, profile in rows.values()], (-1, unforeseen.size))
    errors = ErrorFields(
        fields=stacked,
        example=np.array(weights),
        draws=tuple(counts.values()),
        terms=tuple(rows),
        bases=bases,
        profiles=profiles,
        unforeseen=unforeseen,
    )
    is_harmful = _MISFIT in rows and rows[_MISFIT][1].max() > _HARMLESS and not response.faults
    descriptions = [cause.about for cause in random] + [cause.about for cause in systematic]
    if is_harmful and random and not is_snr_estimated and misfit.is_informative and misfit.excess > _UNDERSTATED:
        fit = fit.with_findings([_understated_warning(misfit)])
    if random and misfit.is_informative and misfit.excess < _OVERSTATED and fit.report.route != "direct":
        descriptions.append(
            f"the misfit is {-power_db(misfit.excess):.0f} dB below what these would leave, so the bars are wide"
        )
    return replace(fit, errors=errors).reporting(
        snr_db=np.nan if snr is None else float(snr),
        error_bars="; ".join(descriptions) or "none simulated; a budget alone",
    )


def _budget(
    fit: FittedField, fields: dict[str, list[Array]], random_terms: list[str]
) -> tuple[dict[str, tuple[str, Array]], Array]:
    """Each term's basis and profile, and what the simulated `fields` add to the scan's estimate.

    The random errors are in the misfit that the estimate saw, so only the larger of the two counts. What the regularisation took
    is among the estimate's causes too.
    """
    profiler = ErrorProfiler(fit)
    simulated = {term: profiler.of_fields(errors) for term, errors in fields.items() if term != RIDGE}
    rows = {term: (SIMULATED, profile) for term, profile in simulated.items()}
    misfit = np.zeros(LEVELS.size + 1)
    random = np.sqrt(sum((simulated[term] ** 2 for term in random_terms), np.zeros_like(misfit)))
    if fit.error_map is not None:
        revealed, misfit = estimate_by_term(fit, profiler)
        revealed[_MISFIT] = np.hypot(revealed.get(_MISFIT, 0.0), quadrature_remainder(misfit, [random]))
        rows |= {term: (REVEALED, profile) for term, profile in revealed.items()}
        if fit.report.is_whole and not revealed["truncation"].any():
            rows["truncation"] = ABSENT, revealed["truncation"]
    systematic = [profile for term, profile in simulated.items() if term not in random_terms]
    return rows, np.linalg.norm([quadrature_remainder(random, [misfit]), *systematic], axis=0)


def _checked_fit(fit: FittedField, settings: Settings) -> FittedField:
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


def _understated_warning(misfit: MisfitComparison) -> Finding:
    """The warning for a misfit that is larger than the stated errors explain."""
    return Finding(
        "errors-understated",
        f"The fit misses the samples by {power_db(misfit.excess):.0f} dB more than the stated errors explain, so the "
        "error bars are too narrow. Check those figures, or use --snr auto.",
        mend={SNR.name: "auto"},
    )


def _realisation_counts(
    random: list[RandomError], misfit: MisfitComparison, settings: Settings, affordable: float
) -> dict[str, int]:
    """How many realisations each random term gets. What the regularisation takes away gets a third as many as all of them."""
    shrinks = misfit.response.shrinkage is not None
    cost = 0.0
    # A response knows its cost only after a solve, which asking for the white realisations ensures.
    if misfit.white_realisations:
        cost = misfit.response.cost() * (_SHRINKAGE_COST if shrinks else 1)
    draws = settings[REALIZATIONS] or int(np.clip(affordable / max(cost, 1e-3), *_USUAL_DRAWS))
    counts = dict(zip((cause.term for cause in random), _counts_by_size(random, draws, settings[SEED])))
    if random and shrinks:
        counts[RIDGE] = (draws + 2) // 3
    return counts


def _counts_by_size(random: list[RandomError], draws: int, seed: int) -> list[int]:
    """The `draws` shared among the `random` errors by their size, since the largest decides how well sigma is known."""
    sizes = np.array([np.linalg.norm(cause.draw(stream(seed, cause.term, 0))) for cause in random]) + 1e-300
    return np.maximum(np.rint(draws * sizes / sizes.sum()), 1 + draws // 8).astype(int).tolist()
