"""The settings behind the views, as Param classes, and their form in a URL."""

from collections.abc import Iterator
from typing import Any

import param

from nfff_core.model.errors import InputError
from nfff_core.studies import Experiment
from nfff_core.studies.experiment import PARAMETERS
from nfff_core.studies.registry import GEOMETRIES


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
        if not experiment.allows(experiment.method):
            experiment = experiment.replace(method=Experiment.method)
        self.load(experiment)


for _name, _about in PARAMETERS.items():
    ExperimentState.param.add_parameter(
        _name, param.Parameter(getattr(Experiment, _name), label=_about.title, doc=_about.doc)
    )


def as_text(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.12g}"
    return "none" if value is None else str(value)


def parameter_from_text(name: str, text: str) -> Any:
    """A value for `Experiment` to check; text that is no number is passed on so that its message names it."""
    if PARAMETERS[name].choices is not None:
        return text
    if text.strip().lower() in ("none", "auto"):
        return None
    try:
        return float(text)
    except ValueError:
        return text[:40]
