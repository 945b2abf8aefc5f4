"""Every option of a transformation, gathered from the stages, the methods and the error bars."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from nfff_core.corrections.options import CORRECT, GROUND
from nfff_core.methods import METHODS
from nfff_core.methods.options import PROBE_DETAILS, SEED, SHAPE, SOLVER_DETAILS, TRANSFORMATION
from nfff_core.methods.registry import METHOD, check
from nfff_core.model.checks import TINY
from nfff_core.model.errors import InputError
from nfff_core.model.findings import Finding
from nfff_core.model.kinds import Number
from nfff_core.model.options import Option, Settings
from nfff_core.run.stages import STAGES
from nfff_core.trust.options import ERROR_OPTIONS

FREQUENCY = Option[float | None](
    "frequency",
    Number(TINY, unit="Hz"),
    None,
    "Frequency",
    "The one of the scan's frequencies to transform.",
    TRANSFORMATION,
    "all",
)
_FIRST_TOPICS = (TRANSFORMATION, PROBE_DETAILS, SHAPE)
_LAST_TOPIC = SOLVER_DETAILS


def common_options() -> list[Option[Any]]:
    """The options that have their effect whatever the method."""
    return [METHOD, FREQUENCY, CORRECT, *(option for stage in STAGES for option in stage.options), *ERROR_OPTIONS, SEED]


def all_options() -> list[Option[Any]]:
    """Each option once, topic by topic, with what a first run needs at the start."""
    options = dict.fromkeys(
        [METHOD, *(option for method in METHODS.values() for option in method.options), *common_options()]
    )
    topics = dict.fromkeys(
        [*_FIRST_TOPICS, *(option.topic for option in options if option.topic != _LAST_TOPIC), _LAST_TOPIC]
    )
    return [option for topic in topics for option in options if option.topic == topic]


def settings_from(keywords: Mapping[str, Any]) -> Settings:
    """The settings for the keywords of `transform`, or an `InputError` if one is wrong or contradicts another."""
    settings = Settings.checked(all_options(), keywords)
    check(settings)
    if settings[CORRECT] and settings[GROUND] is not None:
        raise InputError(
            f"The range's faults cannot be fitted over a floor. Leave out {CORRECT.flag} or {GROUND.flag}."
        )
    return settings


def ignored_options(
    settings: Settings, method: str, method_options: Iterable[Option[Any]]
) -> Iterator[tuple[Option[Any], Finding]]:
    """Each option that was given and has no effect, with its warning. `method_options` are those that the `method` uses."""
    options = all_options()
    given = settings.changed(options)
    effective = {*common_options(), *method_options}
    for option in given:
        if option not in effective:
            why = f"on the {method} method here"
        elif option.needs and not any(other.name in option.needs for other in given):
            needed = [other.flag for other in options if other.name in option.needs]
            why = f"without {needed[0]} or another error" if len(needed) > 1 else f"without {needed[0]}"
        else:
            continue
        text = f"{option.flag} has no effect {why}, and was ignored. Leave it out."
        yield option, Finding("ignored-option", text, mend={option.name: None})
