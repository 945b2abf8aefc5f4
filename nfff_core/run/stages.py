"""Steps from scan to scan that come before the transformation: the time convention, the time gate and the ground's images.

Only the gate needs all of a sweep's frequencies. The others treat each frequency alone.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from nfff_core.corrections.options import GATE, GROUND
from nfff_core.methods.options import TIME_CONVENTION
from nfff_core.model.options import Option, Settings

if TYPE_CHECKING:
    from nfff_core.model.scan import Sweep


@dataclass(frozen=True)
class Stage:
    """A step from sweep to sweep. It runs if any of its `options` differs from its default, and never changes the user's scan.

    A stage that treats each frequency alone sets `across_frequencies` to False, so that only the wanted frequencies are read.
    """

    options: tuple[Option[Any], ...]
    apply: Callable[[Sweep, Settings], Sweep]
    across_frequencies: bool = True


def _conjugated(sweep: Sweep, settings: Settings) -> Sweep:
    return sweep.mapped(lambda scan: scan.assign(value=scan.value.copy(data=scan.value.values.conj())))


def _gated(sweep: Sweep, settings: Settings) -> Sweep:
    from nfff_core.corrections.gating import gated

    return gated(sweep, settings)


def _with_ground_images(sweep: Sweep, settings: Settings) -> Sweep:
    from nfff_core.corrections.ground import with_images

    return with_images(sweep, settings)


STAGES = [
    Stage((TIME_CONVENTION,), _conjugated, across_frequencies=False),
    Stage((GATE,), _gated),
    Stage((GROUND,), _with_ground_images, across_frequencies=False),
]
"""The stages, in the order in which they run."""


def stages_for(settings: Settings) -> list[Stage]:
    """The stages that the settings ask for."""
    return [stage for stage in STAGES if settings.changed(stage.options)]


def staged(sweep: Sweep, settings: Settings) -> Sweep:
    """The sweep after every stage that the settings ask for."""
    for stage in stages_for(settings):
        sweep = stage.apply(sweep, settings)
    return sweep
