"""The settings of one simulated measurement, each described well enough to build a control or an axis from."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from math import ceil, floor, isclose
from typing import Any, Self

from nfff_core.model.basics import SPEED_OF_LIGHT
from nfff_core.model.checks import checked_number
from nfff_core.model.errors import InputError
from nfff_core.studies.registry import (
    ANTENNAS,
    BASELINES,
    ERROR_MODELS,
    GEOMETRIES,
    METHODS,
    PROBES,
    AntennaModel,
    PrivateName,
)


@dataclass(frozen=True)
class Parameter:
    """The description of a field of `Experiment`. `doc` is its tooltip, and `limits` are the values that it accepts."""

    label: str
    doc: str
    group: str
    unit: str = ""
    limits: tuple[float, float] = (0, 0)
    usual: tuple[float, float, float] = (0, 0, 0)
    """The start, end and step of a slider, and the range that a sweep starts with."""
    whole: bool = False
    """Whether it takes integers alone."""
    choices: Mapping[str, Any] | None = None
    """Entries with a `label`, or the labels themselves."""
    unset: str = ""
    """What None means, if it is allowed."""

    @property
    def title(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label

    def labels(self) -> dict[str, str]:
        """The label of each choice, by its name."""
        return {name: getattr(entry, "label", entry) for name, entry in (self.choices or {}).items()}


def _parameter(default: Any, *arguments: Any, **keywords: Any) -> Any:
    """A field of `Experiment`. After its `default` come the arguments of `Parameter`: label, doc, group, unit, limits and usual."""
    return field(default=default, metadata={"about": Parameter(*arguments, **keywords)})


@dataclass(frozen=True)
class Experiment:
    """An antenna, a scan with errors, and a way to transform it. Lengths are in wavelengths, angles in degrees.

    The scan's dimensions default to the geometry's own, enlarged for an antenna that needs it.
    The defaults together are Farouq's sphere.
    """

    # fmt: off
    antenna: str = _parameter("array-4x10", "Antenna", "The antenna, whose exact pattern is the reference.",
                              "Model", choices=ANTENNAS)
    steer: float = _parameter(0.0, "Beam angle", "How far the beam is steered from broadside.",
                              "Model", "°", (-80, 80), (0, 60, 1))
    geometry: str = _parameter("spherical", "Geometry", "The surface that the probe is meant to follow.",
                               "Model", choices=GEOMETRIES)
    probe: str = _parameter("dipole", "Probe", "The probe that takes the scan, and that is corrected for.",
                            "Model", choices=PROBES)
    phase: str = _parameter("measured", "Phase", "Without a common phase, a second surface is scanned too.", "Model",
                            choices={"measured": "Measured", "none": "Magnitude only", "point": "Between the channels only",
                                     "surface": "Within each surface"})
    distance: float | None = _parameter(None, "Distance", "The plane's z, or the radius of the cylinder or sphere.",
                                        "Model", "λ", (0.1, 1e4), (1, 20, 0.25))
    separation: float = _parameter(10.0, "Separation", "How much further away the second surface is.",
                                   "Model", "λ", (0, 1e4), (0.5, 30, 0.5))
    size: float | None = _parameter(None, "Size", "The plane's width, or the cylinder's height.",
                                    "Scan", "λ", (1, 1e3), (6, 70, 0.5))
    step: float | None = _parameter(None, "Step", "The distance between rows of samples.",
                                    "Scan", "λ", (0.05, 10), (0.25, 1, 0.01))
    angle_step: float | None = _parameter(None, "Angular step", "The angle between samples in theta and phi.",
                                          "Scan", "°", (0.1, 45), (2, 15, 0.25))
    theta_max: float = _parameter(180.0, "Last theta", "Where the scan of the sphere stops.",
                                  "Scan", "°", (10, 180), (60, 180, 1))
    oversampling: float = _parameter(1.2, "Oversampling χ", "How many more samples are taken than the field's spatial bandwidth needs.",
                                     "Model", "", (1, 4), (1.05, 1.6, 0.01))
    bandwidth: float | None = _parameter(None, "Bandwidth χ′", "The factor on the antenna's own spatial bandwidth.",
                                         "Model", "", (1, 4), (1.05, 1.8, 0.01), unset="auto")
    errors: str = _parameter("random", "Position errors", "How the probe misses the grid.",
                             "Errors", choices=ERROR_MODELS)
    chi_r: float = _parameter(1.0, "χ distance", "The largest error across the surface: in r, rho or z.",
                              "Errors", "λ", (0, 10), (0, 2, 0.01))
    chi_angle: float = _parameter(2.0, "χ angle", "The largest error in theta and phi.",
                                  "Errors", "°", (0, 45), (0, 5, 0.1))
    chi_lateral: float = _parameter(0.1, "χ lateral", "The largest error along a plane, or along a cylinder's axis.",
                                    "Errors", "λ", (0, 5), (0, 0.5, 0.01))
    displacement: float = _parameter(0.33, "Displacement", "The largest error in both angles, in steps of the sampling.",
                                     "Errors", "steps", (0, 2), (0, 0.8, 0.01))
    strays: str = _parameter("points", "What is displaced", "Each point alone, or whole parallels and the points along them.",
                             "Errors", choices={"points": "Each point", "parallels": "Each parallel"})
    snr: float | None = _parameter(None, "SNR", "The signal's power over that of white complex noise.",
                                   "Errors", "dB", (-30, 300), (10, 90, 1), unset="none")
    amplitude_error: float = _parameter(0.0, "Amplitude error", "The standard deviation of each reading's level.",
                                        "Instruments", "dB", (0, 3), (0, 0.5, 0.01))
    phase_error: float = _parameter(0.0, "Phase error", "The standard deviation of each reading's phase.",
                                    "Instruments", "°", (0, 50), (0, 10, 0.1))
    position_error: float = _parameter(0.0, "Unknown position error", "The standard deviation on each axis, not recorded.",
                                       "Instruments", "λ", (0, 0.15), (0, 0.03, 0.001))
    alignment_error: float = _parameter(0.0, "Probe alignment", "The standard deviation of its mounting about each axis.",
                                        "Instruments", "°", (0, 15), (0, 3, 0.1))
    probe_error: float | None = _parameter(None, "Probe pattern", "The level of its error against the probe's pattern.",
                                           "Instruments", "dB", (-200, -10), (-60, -20, 1), unset="none")
    polarization_error: float | None = _parameter(None, "Cross-polar", "The level of the probe's unknown cross-polar part.",
                                                  "Instruments", "dB", (-200, -10), (-60, -20, 1), unset="none")
    noise_model: str = _parameter("additive", "Noise model", "How the SNR becomes an error of each reading.", "Instruments",
                                  choices={"additive": "Additive", "magnitude": "Magnitude (Qureshi)"})
    error_bars: str = _parameter("estimate", "Error bars", "Whether the noise and these errors are estimated too.",
                                 "Instruments", choices={"estimate": "Estimate them", "none": "None"})
    snr_against: str = _parameter("peak", "SNR refers to", "The signal power that the noise is set against.",
                                  "Advanced", choices={"peak": "Strongest sample", "mean": "Mean sample"})
    seed: int = _parameter(0, "Seed", "Picks the random errors, the noise and the samples for cross-validation.",
                           "Advanced", "", (0, 2**31), (0, 50, 1), whole=True)
    method: str = _parameter("corrected", "Method", "How the irregular scan is transformed.",
                             "Transformation", choices=METHODS)
    modes: int | None = _parameter(None, "Mode count", "The highest order of the expansion.",
                                   "Transformation", "N", (1, 2000), (2, 70, 1), whole=True, unset="auto")
    p: int = _parameter(10, "Retained p", "Half of the samples that interpolate along a parallel.",
                        "Transformation", "", (2, 24), (2, 14, 1), whole=True)
    q: int = _parameter(10, "Retained q", "Half of the samples that interpolate along a meridian.",
                        "Transformation", "", (2, 24), (2, 14, 1), whole=True)
    iterations: int | None = _parameter(None, "Iterations", "The most that the recovery may take.",
                                        "Transformation", "", (1, 1000), (1, 20, 1), whole=True, unset="auto")
    weights: str = _parameter("area", "Weights", "How much each sample counts in the fit.",
                              "Advanced", choices={"area": "By area", "uniform": "All alike"})
    thin: float = _parameter(0.0, "Thinning", "Samples closer together than this are dropped.",
                             "Advanced", "λ", (0, 5), (0, 0.5, 0.01))
    trim: float = _parameter(0.0, "Edge trim", "Samples closer to the scan's edge than this are dropped.",
                             "Advanced", "λ", (0, 100), (0, 3, 0.05))
    region: str = _parameter("valid", "Errors count in", "The directions over which the errors are measured.",
                             "Advanced", choices={"valid": "The valid region", "all": "All directions"})
    frequency: float = _parameter(1e10, "Frequency", "It only scales a model antenna. One from a result has its own.",
                                  "", "Hz", (1e3, 1e15))
    outliers: float = _parameter(0.0, "Outliers", "The share of the readings that are lost locks, dropouts or spikes.",
                                 "Range", "%", (0, 100), (0, 5, 0.1))
    drift: float = _parameter(0.0, "Drift", "The change of phase from the first reading to the last.",
                              "Range", "°", (-720, 720), (0, 60, 1))
    leakage: float | None = _parameter(None, "Leakage", "A constant in each channel, against the strongest reading.",
                                       "Range", "dB", (-300, 20), (-80, -20, 1), unset="none")
    backlash: float = _parameter(0.0, "Backlash", "How far the probe has gone past each point, on rows that run to and fro.",
                                 "Range", "λ", (-5, 5), (0, 0.2, 0.005))
    theta_zero: float = _parameter(0.0, "θ zero", "The positioner's true θ where it reads zero.",
                                   "Range", "°", (-20, 20), (0, 3, 0.1))
    axis_offset: float = _parameter(0.0, "Axis offset", "How far the positioner's two axes pass each other.",
                                    "Range", "λ", (-5, 5), (0, 0.3, 0.01))
    probe_offset: float = _parameter(0.0, "Probe offset", "How far the probe stands to the side, along the θ axis.",
                                     "Range", "λ", (-5, 5), (0, 0.3, 0.01))
    width: float = _parameter(4.0, "Antenna width", "The side of the square array, whose elements are half a wavelength apart.",
                              "Model", "λ", (0.5, 40), (1, 8, 0.5))
    offset: float = _parameter(0.0, "Off centre", "How far the antenna is moved sideways from the origin.",
                               "Model", "λ", (-100, 100), (0, 3, 0.1))
    # fmt: on

    def __post_init__(self) -> None:
        for declared in fields(self):
            about, value = PARAMETERS[declared.name], getattr(self, declared.name)
            if about.choices is not None:
                if declared.name == "antenna" and not isinstance(value, str):
                    raise InputError("antenna is a name. Give yours one with register_antenna(name, label, antenna).")
                is_private = declared.name == "antenna" and isinstance(value, PrivateName)
                if not is_private and (not isinstance(value, str) or value not in about.choices):
                    raise InputError(f"{declared.name} must be one of {', '.join(about.choices)}, not {value!r}.")
            elif value is not None or declared.default is not None:
                object.__setattr__(
                    self, declared.name, checked_number(declared.name, value, *about.limits, whole=about.whole)
                )
        self._adopt_antenna_frequency()

    def _adopt_antenna_frequency(self) -> None:
        """Take the frequency of an antenna that is known at no other, and refuse a different frequency that was asked for."""
        if fixed := self.antenna_model.frequency:
            if self.frequency != Experiment.frequency and not isclose(self.frequency, fixed, rel_tol=1e-6):
                raise InputError(
                    f"The antenna {self.antenna!r} is known at {fixed / 1e9:.9g} GHz alone. Leave out the frequency, or "
                    f"register its result at {self.frequency / 1e9:.9g} GHz."
                )
            object.__setattr__(self, "frequency", fixed)

    @property
    def antenna_model(self) -> AntennaModel:
        return self.antenna.model if isinstance(self.antenna, PrivateName) else ANTENNAS[self.antenna]

    def labels(self, name: str) -> dict[str, str]:
        """The label of each of a parameter's choices. A private antenna is among them while it is this experiment's."""
        is_private = name == "antenna" and isinstance(self.antenna, PrivateName)
        return ({self.antenna: str(self.antenna)} if is_private else {}) | PARAMETERS[name].labels()

    @property
    def wavelength(self) -> float:
        return SPEED_OF_LIGHT / self.frequency

    def metres(self, name: str) -> float:
        """A length parameter in metres."""
        return self.value(name) * self.wavelength

    def value(self, name: str) -> Any:
        """A parameter, or the geometry's default for it."""
        given = getattr(self, name)
        geometry = GEOMETRIES[self.geometry]
        if given is None and name in geometry.defaults:
            return (geometry.defaults | geometry.enlarged(self))[name]
        return given

    def usual(self, name: str) -> tuple[float, float, float]:
        """The start, end and step of a parameter's slider: its usual range, as far as this antenna and scan allow."""
        start, end, step = PARAMETERS[name].usual
        least, most = GEOMETRIES[self.geometry].slider_limits(self).get(name, (start, end))
        return max(start, step * ceil(least / step)), step * floor(most / step + 1e-9), step

    def applies(self, name: str) -> bool:
        """Whether the parameter makes any difference to this experiment."""
        chosen: tuple[Any, ...] = GEOMETRIES[self.geometry], ERROR_MODELS[self.errors], self.antenna_model
        registries: tuple[Mapping[str, Any], ...] = GEOMETRIES, ERROR_MODELS, ANTENNAS
        # A parameter that any entry lists in its `uses` applies only where such an entry is chosen.
        for registry, choice in zip(registries, chosen):
            if name not in choice.uses and any(name in entry.uses for entry in registry.values()):
                return False
        if name == "frequency":
            return self.antenna_model.frequency is None
        if name == "separation":
            return self.lacks_phase
        if name in ("error_bars", "modes") and self.lacks_phase:
            return False
        if name in ("snr_against", "noise_model"):
            return self.snr is not None
        return True

    @property
    def lacks_phase(self) -> bool:
        """Whether the readings lack a common phase, which then has to be retrieved."""
        return self.phase != "measured" and self.applies("phase")

    def allows(self, method: str) -> bool:
        """Whether the `method` exists, and suits this geometry and this kind of phase."""
        entry = METHODS.get(method)
        if entry is None:
            return False
        return self.geometry in (entry.geometries or GEOMETRIES) and entry.phaseless in (None, self.lacks_phase)

    def methods(self) -> list[str]:
        """The methods that can be chosen for this geometry."""
        return [name for name in METHODS if self.allows(name) and name not in BASELINES]

    def compared(self) -> list[str]:
        """The experiment's method among its baselines."""
        if self.lacks_phase:
            return ["regular", self.method, "one-surface"]
        return ["regular", self.method, "ignored", *(["probe-ignored"] if self.probe != "dipole" else [])]

    def replace(self, **changes: Any) -> Self:
        """A copy with the `changes`, which are checked."""
        for name in changes:
            if name not in PARAMETERS:
                raise InputError(f"An experiment has no parameter '{name}'. It has {', '.join(PARAMETERS)}.")
        if isinstance(self.antenna, PrivateName) and changes.get("antenna") == str(self.antenna):
            changes["antenna"] = self.antenna  # A dataset's coordinate keeps only the spelling.
        antenna = changes.get("antenna", self.antenna)
        models = self.antenna_model, _model_named(antenna) if isinstance(antenna, str) else None
        if any(model and model.frequency for model in models):
            # No frequency is passed on to or from an antenna that has its own.
            changes.setdefault("frequency", Experiment.frequency)
        return replace(self, **changes)

    def changed(self) -> dict[str, Any]:
        """The parameters that apply and differ from their defaults."""
        default = Experiment(geometry=self.geometry)
        # The scan's default dimensions follow the antenna's size, so they are taken from an experiment with this antenna.
        with_antenna = replace(default, antenna=self.antenna, width=self.width, offset=self.offset)
        usual = {
            name: (default if name in ("antenna", "width", "offset") else with_antenna).value(name)
            for name in PARAMETERS
        }
        names = (name for name in PARAMETERS if self.applies(name) and self.value(name) != usual[name])
        changes = {name: self.value(name) for name in names}
        return changes if self.geometry == Experiment.geometry else {"geometry": self.geometry} | changes

    def __repr__(self) -> str:
        return f"Experiment({', '.join(f'{name}={value!r}' for name, value in self.changed().items())})"


def _model_named(name: str) -> AntennaModel | None:
    return name.model if isinstance(name, PrivateName) else ANTENNAS.get(name)


PARAMETERS: dict[str, Parameter] = {declared.name: declared.metadata["about"] for declared in fields(Experiment)}
