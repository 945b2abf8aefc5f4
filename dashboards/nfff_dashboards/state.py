"""The settings behind the views, as Param classes, and their form in a URL."""

from collections.abc import Collection, Iterator
from typing import Any

import param

from nfff_core.model.checks import flag
from nfff_core.model.errors import InputError
from nfff_core.studies import Experiment
from nfff_core.studies.experiment import PARAMETERS
from nfff_core.studies.registry import GEOMETRIES, PrivateName
from nfff_dashboards.own_antenna import OwnAntenna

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
_UPLOADED = "uploaded"
"""The word in a link that says that the antenna was the visitor's own."""
_GONE = "Its antenna came from a file, and an upload lasts only as long as its page. Open the file again with “Your own antenna”."


class ExperimentState(param.Parameterized):
    """A parameter for each of `Experiment`'s, and the `experiment` that they make together. `own` is the visitor's antenna."""

    experiment = param.ClassSelector(class_=Experiment, default=Experiment(), constant=True)

    def __init__(self, **values: Any) -> None:
        super().__init__()
        self.own = OwnAntenna()
        self.own.param.watch(self._take_own, "open", onlychanged=False)
        self.param.watch(self._follow, list(PARAMETERS))
        self.param.update(**{name: getattr(Experiment().replace(**values), name) for name in PARAMETERS})

    def link(self) -> dict[str, str]:
        changed = self.experiment.changed().items()
        return {name: _UPLOADED if isinstance(value, PrivateName) else as_text(value) for name, value in changed}

    def follow_link(self, query: dict[str, str]) -> Iterator[str]:
        """Take the parameters that `query` names out of it, and yield a message for each that is unusable."""
        experiment = self.experiment
        if query.get("antenna") == _UPLOADED:
            del query["antenna"]
            yield _GONE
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

    def _take_own(self, event: param.parameterized.Event) -> None:
        """An antenna from an open scan brings its geometry."""
        kind, geometry = event.new.name.model.scanned_on, GEOMETRIES[self.experiment.geometry]
        self.param.update(antenna=event.new.name, **({} if kind in ("", geometry.method) else {"geometry": kind}))

    def _follow(self, *events: param.parameterized.Event) -> None:
        values = {name: getattr(self, name) for name in PARAMETERS}
        if all(event.name != "frequency" for event in events):
            del values["frequency"]  # It follows the antenna.
        experiment = self.experiment.replace(**values)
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


def experiment_lines(experiment: Experiment) -> str:
    """The Python that leaves it under the name `experiment`, after reading the visitor's own antenna if it has that."""
    reading = experiment.antenna.lines if isinstance(experiment.antenna, PrivateName) else ""
    return f"{reading}experiment = nfff.studies.{experiment!r}\n"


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
        label = about.labels().get(value, str(value))
        return label if name in ("antenna", "geometry") else f"{about.label}: {label}"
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
