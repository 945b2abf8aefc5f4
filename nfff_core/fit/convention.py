"""Evidence that a scan was recorded in the other time convention, which would mirror its pattern."""

from collections.abc import Callable
from dataclasses import replace

from nfff_core.fit.modal.problem import Outcome
from nfff_core.geometry.layout import Layout
from nfff_core.readings import Readings

OTHER_CONVENTION = "The data fits the other time convention, which mirrors the pattern. Switch --time-convention between +jwt and -iwt."
CONJUGATE_FITS = f"With its readings conjugated the scan is fitted far better. {OTHER_CONVENTION}"
_WORTH_TRYING, _CLEARLY_BETTER = 1e-3, 0.25
_SLIGHT, _STRONG = 0.1, 0.7


def convention_doubts(
    outcome: Outcome, readings: Readings, layout: Layout, refit: Callable[[Readings], Outcome]
) -> list[str]:
    """Where the samples vary in distance, only outgoing waves fit them. On one open surface the beam has to spread.

    A whole sphere of one radius cannot tell: the conjugate of its field is that of another antenna of the same size.
    """
    expansion = outcome.expansion
    if outcome.held_out > _WORTH_TRYING and expansion.wavenumber * layout.distance.std() > 0.02:
        other = refit(replace(readings, values=readings.values.conj())).held_out
        if other < _CLEARLY_BETTER * outcome.held_out:
            return [CONJUGATE_FITS]
        if outcome.held_out < _CLEARLY_BETTER * other:
            return []
    closing, ahead = expansion.narrowing(outcome.received)
    mirrored = abs(ahead - layout.mean_distance) < 0.6 * layout.mean_distance
    if closing > (_SLIGHT if mirrored else _STRONG):
        return [
            f"The beam narrows as it leaves the scan, to a focus {ahead:.3g} m further on. If the antenna is focused there, "
            f"that is right. Otherwise: {OTHER_CONVENTION}"
        ]
    return []
