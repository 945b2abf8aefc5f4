"""The settings behind the views, as Param classes, and their form in a URL."""

from collections.abc import Collection, Iterator
from typing import Any

import param

from nfff_core.model.checks import flag
from nfff_core.model.errors import InputError
from nfff_core.studies import Experiment
from nfff_core.studies.experiment import PARAMETERS
from nfff_core.studies.registry import GEOMETRIES

_TELLING: tuple[str, ...] = (
    "antenna",
    "geometry",
    "distance",
    "size",
    "step",
    "angle_step",
    "errors",
    "chi_r",
    "chi_angle",
    "chi_lateral",
)
_TELLING += ("displacement", "snr")
"""The parameters whose defaults shape the result too."""
OPTION_LABELS = {"--retained": "Retained p, q", "--snr auto": ""} | {
    flag(name): PARAMETERS[name].label
    for name in ("modes", "thin", "snr", "amplitude_error", "phase_error", "alignment_error")
}
"""The options of a transformation that an experiment's controls set, by their flags."""


class ExperimentState(param.Parameterized):
    """A parameter for each of `Experiment`'s, and the `experiment` that they make together."""

    experiment = param.ClassSelector(class_=Experiment, default=Experiment(), constant=True)

    def __init__(self, **values: Any) -> None:
        super().__init__()
        self.param.watch(self._follow, list(PARAMETERS))
        self.param.update(**{name: getattr(Experiment().replace(**values), name) for name in PARAMETERS})

    def link(self) -> dict[str, str]:
        return {name: as_text(value) for name, value in self.experiment.changed().items()}

    def follow_link(self, query: dict[str, str]) -> Iterator[str]:
        """Take the parameters that `query` names out of it, and yield a message for each that is unusable."""
        experiment = self.experiment
        for name in [name for name in PARAMETERS if name in query]:
            try:
                changed = experiment.replace(**{name: parameter_from_text(name, query.pop(name))})
                if changed.method not in changed.methods():
                    raise InputError(f"method must be one of {', '.join(changed.methods())} for this geometry.")
                experiment = changed
            except InputError as error:
                yield str(error)
        self.load(experiment)

    def load(self, experiment: Experiment) -> None:
        with param.edit_constant(self), param.parameterized.batch_call_watchers(self):
            self.param.update(experiment=experiment, **{name: getattr(experiment, name) for name in PARAMETERS})

    def _follow(self, *events: param.parameterized.Event) -> None:
        experiment = Experiment(**{name: getattr(self, name) for name in PARAMETERS})
        if experiment == self.experiment:
            return
        if experiment.geometry != self.experiment.geometry:
            # One geometry's sizes and mode count make no sense on another.
            untouched = {"modes", *(name for entry in GEOMETRIES.values() for name in entry.defaults)}
            experiment = experiment.replace(**dict.fromkeys(untouched - {event.name for event in events}))
        elif any(
            getattr(experiment, name) != getattr(self.experiment, name) for name in ("antenna", "width", "offset")
        ):
            experiment = _clear_of_the_antenna(experiment, {event.name for event in events})
        if not experiment.allows(experiment.method):
            experiment = experiment.replace(method=Experiment.method)
        self.load(experiment)


def _clear_of_the_antenna(experiment: Experiment, chosen: Collection[str]) -> Experiment:
    """A distance that was set for another antenna, and that this one would touch, goes back to the default."""
    is_too_near = "distance" not in chosen and experiment.value("distance") < experiment.usual("distance")[0]
    return experiment.replace(distance=None) if is_too_near else experiment


for _name, _about in PARAMETERS.items():
    ExperimentState.param.add_parameter(
        _name, param.Parameter(getattr(Experiment, _name), label=_about.title, doc=_about.doc)
    )


def as_shown(experiment: Experiment) -> Experiment:
    """The experiment as its link and its Python line give it: a setting whose control is hidden has its default."""
    return Experiment(**experiment.changed())


def covers_the_sphere(experiment: Experiment) -> bool:
    """Whether its errors count in every direction, and not in a valid region or before a plane alone."""
    if GEOMETRIES[experiment.geometry].method == "planar":
        return False
    is_open = experiment.applies("size") or (experiment.applies("theta_max") and experiment.theta_max < 180)
    return experiment.region == "all" or not is_open


def in_words(experiment: Experiment, without: Collection[str] = (), changed: bool = False) -> str:
    """The settings that matter to an experiment's result, or those alone that were `changed`, `without` some."""
    parts = [words for name, words in settings_in_words(experiment, changed).items() if name not in without]
    return "; ".join(parts) or "The defaults"


def settings_in_words(experiment: Experiment, changed: bool = False) -> dict[str, str]:
    """The same, each by its parameter's name."""
    differing = experiment.changed()
    names = [name for name in PARAMETERS if name in differing or (name in _TELLING and not changed)]
    return {name: setting_in_words(name, experiment.value(name)) for name in names if experiment.applies(name)}


def setting_in_words(name: str, value: Any) -> str:
    about = PARAMETERS[name]
    if about.choices is not None:
        return about.labels()[value] if name in ("antenna", "geometry") else f"{about.label}: {about.labels()[value]}"
    if value is None:
        return f"{about.label}: {about.unset}"
    return f"{about.label} {value:g}{'' if about.unit == '°' else ' '}{about.unit}".strip()


def as_text(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.12g}"
    return "none" if value is None else str(value)


def parameter_from_text(name: str, text: str) -> Any:
    """A value for `Experiment` to check."""
    if PARAMETERS[name].choices is not None:
        return text
    if text.strip().lower() in ("none", "auto"):
        return None
    return number_from_text(text)


def number_from_text(text: str) -> float | str:
    """A link's number. Text that is none is passed on, so that the check's message names it."""
    try:
        return float(text)
    except ValueError:
        return text[:40]
