"""The settings behind the views, as Param classes, and their form in a URL."""

from collections.abc import Iterator
from typing import Any

import param

from nfff_core import InputError
from nfff_core.jobs.frontend.experiments import adjusted, has_users_antenna, settings_for
from nfff_core.studies import Experiment
from nfff_core.studies.experiment import PARAMETERS
from nfff_dashboards.uploaded_antenna import UploadedAntenna

_UPLOADED = "uploaded"
"""The word in a link that says that the antenna was the visitor's own."""
_GONE = "Its antenna came from a file, and an upload lasts only as long as its page. Open the file again with “Your own antenna”."


class ExperimentState(param.Parameterized):
    """A parameter for each of `Experiment`'s, and the `experiment` that they make together. `uploaded` has the visitor's antenna."""

    experiment = param.ClassSelector(class_=Experiment, default=Experiment(), constant=True)

    def __init__(self, **values: Any) -> None:
        super().__init__()
        self.uploaded = UploadedAntenna()
        self.uploaded.param.watch(self._take_uploaded, "open", onlychanged=False)
        self.param.watch(self._follow, list(PARAMETERS))
        self.param.update(**{name: getattr(Experiment().replace(**values), name) for name in PARAMETERS})

    def link(self) -> dict[str, str]:
        """The parameters that differ from their defaults, as the text of a URL's query."""
        texts = {name: as_text(value) for name, value in self.experiment.changed().items()}
        if has_users_antenna(self.experiment):
            texts["antenna"] = _UPLOADED
        return texts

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
        """Set every parameter to the `experiment`'s, as one change."""
        with param.edit_constant(self), param.parameterized.batch_call_watchers(self):
            self.param.update(experiment=experiment, **{name: getattr(experiment, name) for name in PARAMETERS})

    def _take_uploaded(self, event: param.parameterized.Event) -> None:
        self.param.update(settings_for(event.new.name, self.experiment))

    def _follow(self, *events: param.parameterized.Event) -> None:
        values = {name: getattr(self, name) for name in PARAMETERS}
        if all(event.name != "frequency" for event in events):
            del values["frequency"]  # It follows the antenna.
        experiment = self.experiment.replace(**values)
        if experiment != self.experiment:
            self.load(adjusted(self.experiment, experiment, {event.name for event in events}))


for _name, _about in PARAMETERS.items():
    ExperimentState.param.add_parameter(
        _name, param.Parameter(getattr(Experiment, _name), label=_about.title, doc=_about.doc)
    )


def as_text(value: Any) -> str:
    """A setting's value as it stands in a link."""
    if isinstance(value, float):
        return f"{value:.12g}"
    return "none" if value is None else str(value)


def parameter_from_text(name: str, text: str) -> Any:
    """The value that a link's `text` gives the parameter of that `name`. `Experiment` checks it."""
    if PARAMETERS[name].choices is not None:
        return text
    if text.strip().lower() in ("none", "auto"):
        return None
    return number_from_text(text)


def number_from_text(text: str) -> float | str:
    """The number in a link's `text`. Any other text is passed on, so that the check's message names it."""
    try:
        return float(text)
    except ValueError:
        return text[:40]
