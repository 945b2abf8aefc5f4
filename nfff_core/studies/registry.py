"""The choices that an experiment offers. An entry made here appears in sweeps and on every dashboard page."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Self
from uuid import uuid4

import numpy as np

from nfff_core.geometry.surfaces import direction
from nfff_core.model.errors import InputError
from nfff_core.simulation import Antenna, Grid
from nfff_core.simulation.equivalent import EquivalentAntenna, as_antenna

Subject = Any
"""The `Experiment` that an entry is asked about. That class checks its choices against these registries, so they cannot name it."""
FACINGS = {"z": (0, 0, 1), "x": (1, 0, 0), "y": (0, 1, 0), "-x": (-1, 0, 0), "-y": (0, -1, 0), "-z": (0, 0, -1)}
"""The axes along which an antenna may face. Where several would do, the first is taken."""
_NEAR_THE_PEAK = 0.8
"""A lobe with this share of the peak power, which is within 1 dB of it, counts as the beam."""


@dataclass(frozen=True)
class AntennaModel:
    """An antenna on offer: how to `build` it for an experiment, the axis that it is `facing`, and the parameters that it `uses`."""

    label: str
    build: Callable[[Subject], Antenna]
    facing: str
    uses: tuple[str, ...]
    frequency: float | None = None
    """The antenna's only frequency in hertz; None if it is built anew for each."""
    scanned_on: str = ""
    """The kind of open scan that it is known from, and that alone can be simulated."""

    @classmethod
    def fixed(cls, label: str, antenna: Antenna, facing: str | None = None) -> Self:
        """The model of an antenna that is the same in every experiment."""
        scanned_on = antenna.geometry if isinstance(antenna, EquivalentAntenna) else ""
        facing = facing or {"planar": "z", "cylindrical": "x"}.get(scanned_on) or _axis_of_the_beam(antenna)
        return cls(label, partial(_fixed_antenna, antenna), facing, (), antenna.frequency, scanned_on)


def _fixed_antenna(antenna: Antenna, experiment: Subject) -> Antenna:
    return antenna


def _axis_of_the_beam(antenna: Antenna) -> str:
    """The name of the axis in `FACINGS` that lies nearest to the antenna's beam."""
    width = max(np.ptp(antenna.positions, axis=0).max(), antenna.wavelength)
    step_degrees = float(np.clip(15 * antenna.wavelength / width, 1, 5))
    pattern = antenna.far_field(step_degrees)
    power = (abs(pattern.e_theta) ** 2 + abs(pattern.e_phi) ** 2).values[0]
    outward = direction(np.radians(pattern.theta.values)[:, None], np.radians(pattern.phi.values))
    beam = outward[power >= _NEAR_THE_PEAK * power.max()]
    # The cosines are rounded so that axes which are about as near tie, and the first of them wins.
    nearness = {name: round(float((beam @ axis).max()), 1) for name, axis in FACINGS.items()}
    return max(nearness, key=nearness.__getitem__)


class PrivateName(str):
    """The name of an antenna that is in no registry, such as a visitor's upload. It serves as an experiment's `antenna`.

    It carries its `model`, also to a cluster's worker, and equals no other name, however that is spelt. Its cached `results`
    are freed with it.
    """

    model: AntennaModel
    lines: str
    """Python that registers the same antenna under this name."""
    results: dict[Any, Any]
    _identity: str

    def __new__(cls, model: AntennaModel, lines: str = "", identity: str = "") -> Self:
        name = super().__new__(cls, model.label)
        name.model = model
        name.lines = lines
        name.results = {}
        name._identity = identity or uuid4().hex
        return name

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.model, self.lines, self._identity)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, PrivateName) and other._identity == self._identity

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return hash(self._identity)


@dataclass(frozen=True)
class Geometry:
    """A scan's geometry on offer: how to `build` its grid, the `method` that transforms it, and its usual dimensions."""

    label: str
    build: Callable[[Subject], Grid]
    method: str
    facing: str | None
    """The axis along which the antenna has to face, if any."""
    uses: tuple[str, ...]
    """The parameters that it uses, among those that only some geometries have."""
    defaults: dict[str, float]
    options: Callable[[Subject], dict[str, Any]] = lambda e: {}
    """Gives the keywords of `transform` that the geometry needs."""
    displaced: Callable[[Subject], Grid] | None = None
    """The grid with errors of its own, in place of an `ErrorModel`'s."""
    enlarged: Callable[[Subject], dict[str, float]] = lambda e: {}
    """Gives the defaults for an antenna that does not fit into the usual scan."""
    slider_limits: Callable[[Subject], dict[str, tuple[float, float]]] = lambda e: {}
    """Gives, for some parameters, the least and the most that the experiment's scan allows."""


@dataclass(frozen=True)
class ErrorModel:
    """A kind of position error on offer: how to `displace` a grid, and the parameters that it `uses`."""

    label: str
    displace: Callable[[Grid, Subject], Grid]
    uses: tuple[str, ...] = ()


@dataclass(frozen=True)
class Method:
    """A way to transform: the `options` of `transform` for an experiment, and the `geometries` that it suits, by default all."""

    label: str
    options: Callable[[Subject], dict[str, Any]]
    geometries: tuple[str, ...] = ()
    changes: dict[str, Any] = field(default_factory=dict)
    """What to alter in the experiment before its scan is simulated."""
    phaseless: bool | None = False
    """Whether it is for scans without a common phase; None for both."""


@dataclass(frozen=True)
class ProbeChoice:
    """A probe on offer."""

    label: str
    build: Callable[[float], Any]
    """Gives, for a frequency, anything that `transform` takes as its probe."""


PROBES: dict[str, ProbeChoice] = {}
ANTENNAS: dict[str, AntennaModel] = {}
GEOMETRIES: dict[str, Geometry] = {}
ERROR_MODELS: dict[str, ErrorModel] = {}
METHODS: dict[str, Method] = {}

BASELINES = ("regular", "ignored", "probe-ignored", "one-surface")
"""The methods that the others are compared with."""


def register_antenna(
    name: str, label: str, build: Any, *, facing: str | None = None, uses: tuple[str, ...] = ()
) -> None:
    """Offer an antenna to experiments, sweeps and the dashboard.

    Args:
        build: a solution, a whole-sphere pattern, a file of either, or a model antenna, at one frequency. Experiments on
            it run at that frequency, with scans that are sized to it. Or a function that makes a model antenna, centred
            on the origin, for an experiment's `frequency`.
        facing: the axis of its beam, such as "z", "x" or "-y". It is turned where a geometry needs another. By default
            it is found from the pattern, and is "z" for a function.
        uses: ("steer",) if `build` reads that parameter.
    """
    if facing is not None and facing not in FACINGS:
        raise InputError(f"facing must be one of {', '.join(FACINGS)}, not {facing!r}.")
    if callable(build):
        ANTENNAS[name] = AntennaModel(label, build, facing or "z", uses)
    else:
        ANTENNAS[name] = AntennaModel.fixed(label, as_antenna(build), facing)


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
"""Some entries of `ANTENNAS`, `PROBES` and `METHODS`, in that order."""


def entries_for(experiment: Subject, methods: list[str]) -> Entries:
    """What an experiment uses of the registries that users add to."""
    used = (ANTENNAS, [experiment.antenna]), (PROBES, [experiment.probe]), (METHODS, [experiment.method, *methods])
    return tuple({name: registry[name] for name in names if name in registry} for registry, names in used)


def adopt(entries: Entries) -> None:
    """Add `entries` to the registries of a cluster's worker, which has not run the user's `register_` calls."""
    for registry, additions in zip((ANTENNAS, PROBES, METHODS), entries):
        registry.update(additions)  # type: ignore[attr-defined]
