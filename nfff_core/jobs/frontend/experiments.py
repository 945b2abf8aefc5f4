"""A simulated experiment's settings: how one follows from another as they are changed, and their form in words and in Python."""

from collections import defaultdict
from collections.abc import Collection
from typing import Any

import numpy as np
import xarray as xr

from nfff_core.model.checks import flag
from nfff_core.studies.experiment import PARAMETERS, Experiment
from nfff_core.studies.published import case_label
from nfff_core.studies.registry import GEOMETRIES, PrivateName
from nfff_core.studies.yardstick import MEASURES

_ALWAYS_STATED: tuple[str, ...] = (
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
    "displacement",
    "snr",
)
"""The parameters that a description states even at their defaults, since those shape the result too."""
OPTION_LABELS = {"--retained": "Retained p, q", "--snr auto": ""} | {
    flag(name): PARAMETERS[name].label
    for name in ("modes", "thin", "snr", "amplitude_error", "phase_error", "alignment_error")
}
"""The options of a transformation that an experiment's controls set, by their flags."""
MEASURES_BY_LABEL = {
    ("Overall error" if name == "percent_error" else title) + (f" ({unit})" if unit else ""): name
    for name, (title, unit) in MEASURES.items()
}
"""What a sweep can show. The overall error is over the sphere or a valid region, as the plot's title then says."""


def adjusted(before: Experiment, after: Experiment, chosen: Collection[str]) -> Experiment:
    """The experiment `after` some parameters were `chosen`, without the settings from `before` that no longer make sense."""
    if after.geometry != before.geometry:
        # One geometry's sizes and mode count make no sense on another.
        sizes = {"modes", *(name for geometry in GEOMETRIES.values() for name in geometry.defaults)}
        after = after.replace(**dict.fromkeys(sizes - set(chosen)))
    elif any(getattr(after, name) != getattr(before, name) for name in ("antenna", "width", "offset")):
        after = _clear_of_the_antenna(after, chosen)
    return after if after.allows(after.method) else after.replace(method=Experiment.method)


def _clear_of_the_antenna(experiment: Experiment, chosen: Collection[str]) -> Experiment:
    """A distance that was set for another antenna, and that this one would touch, goes back to the default."""
    is_too_near = "distance" not in chosen and experiment.value("distance") < experiment.usual("distance")[0]
    return experiment.replace(distance=None) if is_too_near else experiment


def settings_for(antenna: PrivateName, experiment: Experiment) -> dict[str, Any]:
    """The settings that put a user's `antenna` into an `experiment`. One from an open scan brings its geometry."""
    scanned_on = antenna.model.scanned_on
    keeps_geometry = scanned_on in ("", GEOMETRIES[experiment.geometry].method)
    return {"antenna": antenna} if keeps_geometry else {"antenna": antenna, "geometry": scanned_on}


def has_users_antenna(experiment: Experiment) -> bool:
    """Whether the antenna came from a user's file, so that no name alone can bring it back."""
    return isinstance(experiment.antenna, PrivateName)


def as_shown(experiment: Experiment) -> Experiment:
    """The experiment as its link and its Python line give it: a setting whose control is hidden has its default."""
    return Experiment(**experiment.changed())


def experiment_lines(experiment: Experiment) -> str:
    """The Python that leaves an experiment under the name `experiment`, after reading a user's antenna if it has that."""
    reading = experiment.antenna.lines if isinstance(experiment.antenna, PrivateName) else ""
    return f"{reading}experiment = nfff.studies.{experiment!r}\n"


def covers_the_sphere(experiment: Experiment) -> bool:
    """Whether an experiment's errors count in every direction, and not in a valid region or before a plane alone."""
    if GEOMETRIES[experiment.geometry].method == "planar":
        return False
    is_open = experiment.applies("size") or (experiment.applies("theta_max") and experiment.theta_max < 180)
    return experiment.region == "all" or not is_open


def in_words(experiment: Experiment, without: Collection[str] = (), changed: bool = False) -> str:
    """The `settings_in_words` as a line, `without` the parameters of those names."""
    parts = [words for name, words in settings_in_words(experiment, changed).items() if name not in without]
    return "; ".join(parts) or "The defaults"


def settings_in_words(experiment: Experiment, changed: bool = False) -> dict[str, str]:
    """The settings that matter to an experiment's result, or those alone that were `changed`, in words by their parameters' names."""
    differing = experiment.changed()
    names = [name for name in PARAMETERS if name in differing or (name in _ALWAYS_STATED and not changed)]
    return {name: setting_in_words(name, experiment.value(name)) for name in names if experiment.applies(name)}


def setting_in_words(name: str, value: Any) -> str:
    """One parameter's `value` with its label and its unit."""
    about = PARAMETERS[name]
    if about.choices is not None:
        label = about.labels().get(value, str(value))
        return label if name in ("antenna", "geometry") else f"{about.label}: {label}"
    if value is None:
        return f"{about.label}: {about.unset}"
    return f"{about.label} {value:g}{'' if about.unit == '°' else ' '}{about.unit}".strip()


def sweep_problems(errors: xr.Dataset) -> list[str]:
    """A sentence for each different reason why points of a sweep have no result, with the points that have it."""
    problems = errors.problem.isel(repeat=0)
    points: dict[str, list[str]] = defaultdict(list)
    for index, message in np.ndenumerate(problems.values):
        if message:
            points[message].append(", ".join(case_label(problems[dim], at) for dim, at in zip(problems.dims, index)))
    return [
        f"No point for {first}{f', nor for {len(others)} more' if others else ''}. {message}"
        for message, (first, *others) in points.items()
    ]
