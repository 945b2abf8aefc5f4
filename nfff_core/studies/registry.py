"""The choices that an experiment offers. An entry made here appears in sweeps and on every dashboard page."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from nfff_core.simulation import Antenna, Grid

Subject = Any
"""The `Experiment` that an entry is asked about. That class checks its choices against these registries, so they cannot name it."""


@dataclass(frozen=True)
class AntennaModel:
    label: str
    build: Callable[[Subject], Antenna]
    facing: str
    uses: tuple[str, ...]


@dataclass(frozen=True)
class Geometry:
    label: str
    build: Callable[[Subject], Grid]
    method: str
    facing: str | None
    """The axis along which the antenna has to face, if any."""
    uses: tuple[str, ...]
    """Which of the parameters that only some geometries have."""
    defaults: dict[str, float]
    options: Callable[[Subject], dict[str, Any]] = lambda e: {}
    """For `transform`."""
    displaced: Callable[[Subject], Grid] | None = None
    """The grid with errors of its own, in place of an `ErrorModel`'s."""
    larger: Callable[[Subject], dict[str, float]] = lambda e: {}
    """The defaults for an antenna that does not fit into the usual scan."""
    ends: Callable[[Subject], dict[str, tuple[float, float]]] = lambda e: {}
    """For some parameters, the least and the most that the experiment's scan allows."""


@dataclass(frozen=True)
class ErrorModel:
    label: str
    displace: Callable[[Grid, Subject], Grid]
    uses: tuple[str, ...] = ()


@dataclass(frozen=True)
class Method:
    label: str
    options: Callable[[Subject], dict[str, Any]]
    geometries: tuple[str, ...] = ()
    changes: dict[str, Any] = field(default_factory=dict)
    """What to alter in the experiment before its scan is simulated."""
    phaseless: bool | None = False
    """Whether it is for scans without a common phase; None for both."""


@dataclass(frozen=True)
class ProbeChoice:
    label: str
    build: Callable[[float], Any]
    """From the frequency, anything that `transform` takes as its probe."""


PROBES: dict[str, ProbeChoice] = {}
ANTENNAS: dict[str, AntennaModel] = {}
GEOMETRIES: dict[str, Geometry] = {}
ERROR_MODELS: dict[str, ErrorModel] = {}
METHODS: dict[str, Method] = {}

BASELINES = ("regular", "ignored", "probe-ignored", "one-surface")
"""The methods that the others are compared with."""


def register_antenna(
    name: str, label: str, build: Callable[[Subject], Antenna], *, facing: str = "z", uses: tuple[str, ...] = ()
) -> None:
    """Offer a model antenna to experiments, sweeps and the dashboard.

    Args:
        build: makes the antenna, centred on the origin, for an experiment's `frequency`.
        facing: "z" or "x", the axis of its beam. It is turned where a geometry needs the other.
        uses: ("steer",) if `build` reads that parameter.
    """
    ANTENNAS[name] = AntennaModel(label, build, facing, uses)


def register_probe(name: str, label: str, build: Callable[[float], Any]) -> None:
    """Offer a probe to experiments, sweeps and the dashboard. `build` gives it for a frequency, as `transform` takes it."""
    PROBES[name] = ProbeChoice(label, build)


def register_method(
    name: str, label: str, options: Callable[[Subject], dict[str, Any]], *, geometries: tuple[str, ...] = ()
) -> None:
    """Offer a way to transform to experiments, sweeps and the dashboard.

    Args:
        options: gives the keywords of `transform` that make the method, for an experiment.
        geometries: those that it works on; all by default.
    """
    METHODS[name] = Method(label, options, geometries)


Entries = tuple[dict[str, Any], ...]


def entries_for(experiment: Subject, methods: list[str]) -> Entries:
    """What an experiment uses of the registries that users add to."""
    used = (ANTENNAS, [experiment.antenna]), (PROBES, [experiment.probe]), (METHODS, [experiment.method, *methods])
    return tuple({name: registry[name] for name in names if name in registry} for registry, names in used)


def adopt(entries: Entries) -> None:
    """On a cluster's worker, which has not run the user's `register_` calls."""
    for registry, own in zip((ANTENNAS, PROBES, METHODS), entries):
        registry.update(own)  # type: ignore[attr-defined]
