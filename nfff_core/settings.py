"""The options of a transformation, checked once and then passed on as one object."""

import json
from collections.abc import Callable
from dataclasses import asdict, dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from nfff_core.basics import Vector
from nfff_core.checks import Bodies, bodies, checked_number, checked_numbers, flag
from nfff_core.error_budget import TERMS
from nfff_core.errors import InputError
from nfff_core.geometry.revolution import REVOLVED, Body
from nfff_core.geometry.surfaces import SURFACES

CHOICES = {
    "method": ("auto", *SURFACES, "sources", "nonredundant", "equivalence"),
    "noise_model": ("additive", "magnitude"),
    "phase_reference": ("auto", "none", "point", "channel", "surface", "all"),
    "retrieval": ("search", "nlcg"),
    "recovery": ("auto", "svd", "iterative", "least-squares"),
    "unknowns": ("currents", "electric", "magnetic", "spectra", "harmonics"),
    "operator": ("auto", "dense", "direct", "spherical", "multilevel"),
    "mesh_unit": ("m", "cm", "mm", "um", "in"),
    "positions": ("actual", "nominal", "distance-only"),
    "solver": ("auto", "direct", "cg", "lsqr", "gmres"),
    "weights": ("area", "uniform"),
    "time_convention": ("+jwt", "-iwt"),
}
_RANGES = {
    "frequency": (1e-300, np.inf),
    "radius": (1e-300, np.inf),
    "modes": (1, 20_000),
    "accuracy": (1e-13, 1e-1),
    "tolerance": (1e-15, 1e-1),
    "max_iterations": (1, 1_000_000),
    "regularization": (0, 1e3),
    "holdout": (0, 0.3),
    "thin": (0, np.inf),
    "trim": (0, np.inf),
    "levels": (1, 12),
    "buffer": (1, 8),
    "bandwidth": (1, 4),
    "oversampling": (1, 4),
    "amplitude_error": (0, 3),
    "phase_error": (0, 180),
    "position_error": (0, 1e3),
    "alignment_error": (0, 20),
    "realizations": (1, 1000),
    "starts": (1, 200),
    "budget_level": (-100, -1),
    "seed": (0, 2**63 - 1),
}
_WHOLE = ("modes", "max_iterations", "seed", "levels", "buffer", "realizations", "starts")
ERROR_OPTIONS = (
    "snr",
    "amplitude_error",
    "phase_error",
    "position_error",
    "probe_error",
    "polarization_error",
    "alignment_error",
    "terms",
)
"""Any of these asks for error bars."""
BODIES = {
    "box": (6, "two opposite corners x0, y0, z0, x1, y1, z1 in metres, which differ along two axes or three"),
    "cylinder": (5, "the centre x, y, z, a positive radius and a positive height along z, in metres"),
    "sphere": (4, "the centre x, y, z and a positive radius, in metres"),
}
_REVOLVED: dict[str, tuple[int, str, Callable[..., bool]]] = {
    "rounded_cylinder": (2, "the height without the caps and a positive radius, in metres", lambda h, a: a > 0),
    "ellipsoid": (2, "a positive height along z and a positive radius, in metres", lambda h, a: min(h, a) > 0),
    "double_bowl": (
        3,
        "the rim's radius and the depths of the upper and lower bowl, in metres, positive and none above that radius",
        lambda a, upper, lower: 0 < min(upper, lower) <= max(upper, lower) <= a,
    ),
}


@dataclass(frozen=True)
class Settings:
    """Each is described in `transform`. None leaves the choice to the data."""

    method: str = "auto"
    frequency: float | None = None
    radius: float | None = None
    modes: int | None = None
    center: Vector | None = None
    probe: Any = None
    """Anything that `open_probes` takes. A solution keeps its description."""
    imbalance: str | tuple[float, ...] | None = None
    time_convention: str = "+jwt"
    positions: str = "actual"
    solver: str = "auto"
    accuracy: float = 1e-5
    tolerance: float | None = None
    max_iterations: int | None = None
    regularization: float | None = None
    holdout: float = 0.03
    weights: str = "area"
    period: tuple[float, ...] | None = None
    thin: float = 0.0
    trim: float = 0.0
    seed: int = 0
    box: Bodies | None = None
    cylinder: Bodies | None = None
    sphere: Bodies | None = None
    mesh: tuple[Any, ...] | None = None
    """Anything that `open_shape` takes. A solution keeps their names."""
    mesh_unit: str = "m"
    unknowns: str = "currents"
    echo: str | Bodies | None = None
    operator: str = "auto"
    levels: int | None = None
    buffer: int | None = None
    rounded_cylinder: tuple[float, ...] | None = None
    ellipsoid: tuple[float, ...] | None = None
    double_bowl: tuple[float, ...] | None = None
    bandwidth: float | None = None
    oversampling: float | None = None
    retained: tuple[int, ...] | None = None
    recovery: str = "auto"
    snr: float | str | None = None
    noise_model: str = "additive"
    amplitude_error: float | None = None
    phase_error: float | None = None
    position_error: float | None = None
    probe_error: float | None = None
    polarization_error: float | None = None
    alignment_error: float | None = None
    terms: Any = None
    """Pairs of a name in `TERMS` and its dB; a dictionary is turned into those."""
    budget_level: float = -30.0
    realizations: int | None = None
    phase_reference: str = "auto"
    retrieval: str = "search"
    starts: int | None = None
    start: Any = None
    """A pattern, a solution or a file of either. A solution keeps only that there was one."""

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            if getattr(self, name) not in choices:
                raise InputError(f"{name} must be one of {', '.join(choices)}, not {getattr(self, name)!r}.")
        for field in fields(self):
            value = getattr(self, field.name)
            if field.name in _RANGES and not (value is None and field.default is None):
                object.__setattr__(
                    self, field.name, checked_number(field.name, value, *_RANGES[field.name], field.name in _WHOLE)
                )
        if self.center is not None:
            object.__setattr__(
                self, "center", checked_numbers("center", self.center, (3,), "three numbers x, y, z in metres", -np.inf)
            )
        if self.imbalance is not None and not (isinstance(self.imbalance, str) and self.imbalance == "auto"):
            wanted = "auto, or the second channel's gain as two numbers, in dB and degrees"
            object.__setattr__(self, "imbalance", checked_numbers("imbalance", self.imbalance, (2,), wanted, -400, 400))
        if self.period is not None:
            object.__setattr__(
                self,
                "period",
                checked_numbers("period", self.period, (1, 2), "one or two positive lengths in metres", 0),
            )
        for name in BODIES:
            object.__setattr__(self, name, bodies(name, getattr(self, name), *BODIES[name]))
        if not (isinstance(self.echo, str) and self.echo in ("auto", "filter")):
            object.__setattr__(self, "echo", bodies("echo", self.echo, 4, f"auto, filter, or {BODIES['sphere'][1]}"))
        if self.mesh is not None:
            several = isinstance(self.mesh, list | tuple) and not any(isinstance(one, np.ndarray) for one in self.mesh)
            object.__setattr__(self, "mesh", (tuple(self.mesh) or None) if several else (self.mesh,))

        self._check_body()
        self._check_errors()

    def _check_errors(self) -> None:
        if not (self.snr is None or (isinstance(self.snr, str) and self.snr == "auto")):
            object.__setattr__(self, "snr", checked_number("snr, unless it is auto,", self.snr, 0, 200))
        for name in ("probe_error", "polarization_error"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, _error_level(name, getattr(self, name)))
        object.__setattr__(self, "terms", checked_terms(self.terms))

    @property
    def asks_for_errors(self) -> bool:
        return any(getattr(self, name) is not None for name in ERROR_OPTIONS)

    def without_errors(self) -> Self:
        unset: dict[str, Any] = dict.fromkeys(ERROR_OPTIONS)
        return replace(self, **unset)

    def _check_body(self) -> None:
        given = [name for name in REVOLVED if getattr(self, name) is not None]
        if given[1:]:
            raise InputError(f"{flag(given[0])} and {flag(given[1])} both describe the antenna. Give one of them.")
        for name in given:
            count, wanted, holds = _REVOLVED[name]
            if not holds(*(numbers := checked_numbers(name, getattr(self, name), (count,), wanted, -1e-300, 1e9))):
                raise InputError(f"{name} must be {wanted}, not {numbers!r}.")
            object.__setattr__(self, name, numbers)
        if self.retained is not None:
            counts = checked_numbers("retained", self.retained, (1, 2), "one whole number, or two for p and q", -np.inf)
            object.__setattr__(self, "retained", tuple(checked_number("retained", one, 2, 24, True) for one in counts))

    @cached_property
    def body(self) -> Body | None:
        """The antenna, for non-redundant sampling."""
        return next((kind(*getattr(self, name)) for name, kind in REVOLVED.items() if getattr(self, name)), None)

    @property
    def has_shape(self) -> bool:
        return any(getattr(self, name) for name in (*BODIES, "mesh"))

    @classmethod
    def from_options(cls, options: dict[str, Any]) -> Self:
        known = [field.name for field in fields(cls)]
        for name in options:
            if name not in known:
                raise InputError(f"There is no option '{name}'. The options are {', '.join(known)}.")
        return cls(**options)

    def to_json(self) -> str:
        return json.dumps(asdict(self))

    def changed(self) -> dict[str, Any]:
        """The settings that differ from their defaults."""
        return {f.name: getattr(self, f.name) for f in fields(self) if not _same(getattr(self, f.name), f.default)}


def _same(value: Any, default: Any) -> bool:
    return value is None if default is None else bool(value == default)


def checked_terms(terms: Any) -> tuple[tuple[str, float], ...] | None:
    try:
        given = dict(terms or ())
    except (TypeError, ValueError):
        raise InputError(f"terms must be a dictionary such as {{'leakage': -60}}, not {terms!r}.") from None
    for name in given:
        if name not in TERMS:
            raise InputError(f"The budget has no term {name!r}. Its terms are {', '.join(TERMS)}.")
    return tuple((name, _error_level(name, value)) for name, value in given.items()) or None


def _error_level(name: str, value: Any) -> float:
    level = checked_number(name, value, -200, 200)
    if not (0 < level <= 3 or abs(level) >= 10):
        raise InputError(
            f"{name} must be above 0 and up to 3, for plus or minus that many dB; or a level at least 10 dB below the peak, "
            f"such as -40. It is {value!r}."
        )
    return level
