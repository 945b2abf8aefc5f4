"""What each stated error does to the readings."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial.transform import Rotation

from nfff_core.fields.response import Response
from nfff_core.methods.common.pointing import aim_of
from nfff_core.model.basics import Array, amplitude_db, wavenumber_of
from nfff_core.model.budget import ratio_of
from nfff_core.model.errors import InputError
from nfff_core.model.findings import Finding
from nfff_core.model.options import Settings
from nfff_core.trust import options
from nfff_core.trust.receiver import NOISE_MODELS, amplitude_errors, phase_errors

_DIFFERENCE_STEP = 0.1
"""The step of central differences, in radians of phase or of rotation."""
_LINEAR_LIMIT, _ABSURD_LIMIT = 0.2, 1.0
"""Two limits on a stated error, in radians of phase.

Past the first the mean field shrinks by over 2 %, and past the second no pattern is left.
"""


@dataclass(frozen=True)
class RandomError:
    """An error that is new at every sample. It fills a `term` of the budget, and `draw` gives what it adds to the readings."""

    term: str
    about: str
    draw: Callable[[np.random.Generator], Array]


@dataclass(frozen=True)
class SystematicError:
    """An error that is one unknown mix of a few `shapes` throughout the scan."""

    term: str
    about: str
    shapes: list[Array]
    factors: tuple[complex, ...] = (np.sqrt(0.5), 1j * np.sqrt(0.5))
    """Each shape enters with each of these; by default its phase is unknown."""

    def example(self, rng: np.random.Generator) -> Array:
        """Weights for each shape and factor, which give every shape its stated size."""
        weights = rng.normal(size=(len(self.shapes), len(self.factors)))
        return (weights / np.sqrt(np.mean(weights**2, axis=1, keepdims=True))).ravel()


def linearity_findings(settings: Settings, frequency: float) -> Iterator[Finding]:
    """A warning for each stated error that is too large for a linear estimate, and a refusal of one that is absurd."""
    snr = settings[options.SNR]
    sizes = {
        options.PHASE_ERROR: np.radians(settings[options.PHASE_ERROR] or 0),
        options.POSITION_ERROR: wavenumber_of(frequency) * (settings[options.POSITION_ERROR] or 0),
        options.ALIGNMENT_ERROR: 3 * np.radians(settings[options.ALIGNMENT_ERROR] or 0),
        options.AMPLITUDE_ERROR: ratio_of(settings[options.AMPLITUDE_ERROR] or 0),
        options.SNR: 10 ** (-snr / 20) if isinstance(snr, float) else 0,
    }
    for option, size in sizes.items():
        if size <= _LINEAR_LIMIT:
            continue
        turns = f" turns the phase by {np.degrees(size):.3g} deg and" if option is options.POSITION_ERROR else ""
        text = f"{option.flag} {settings[option] or 0:g}{turns} is too large for a linear estimate"
        if size > _ABSURD_LIMIT:
            raise InputError(f"{text}: nothing of the pattern would be left. Check its unit.")
        yield Finding(
            "large-error", f"{text}, so the error bars are rough. It takes errors of up to a fifth of the signal."
        )


@dataclass(frozen=True)
class StatedErrors:
    """The errors that the `settings` state, as changes of the readings of one fit."""

    response: Response
    settings: Settings

    def noise(self, snr: float, model: str) -> RandomError:
        """Receiver noise at `snr` dB below the strongest reading, by the `model` of that name."""
        values = self.response.readings.values
        size = np.abs(values).max() * 10 ** (-snr / 20)
        about = f"{'magnitude noise (eq. 15)' if model == 'magnitude' else 'noise'} at an SNR of {snr:.1f} dB"
        return RandomError("noise", about, lambda rng: NOISE_MODELS[model](values, size, rng))

    def random(self) -> Iterator[RandomError]:
        """Each stated error that is new at every sample, except a noise that is still to be estimated."""
        settings, values = self.settings, self.response.readings.values
        if isinstance(snr := settings[options.SNR], float):
            yield self.noise(snr, settings[options.NOISE_MODEL])
        if (decibels := settings[options.AMPLITUDE_ERROR]) is not None:
            yield RandomError(
                "amplitude", f"amplitude {decibels:g} dB", lambda rng: amplitude_errors(values, decibels, rng)
            )
        if (degrees := settings[options.PHASE_ERROR]) is not None:
            yield RandomError("phase", f"phase {degrees:g} deg", lambda rng: phase_errors(values, degrees, rng))
        if (metres := settings[options.POSITION_ERROR]) is not None:
            readings, slopes = self.response.readings, self._gradient

            def moved(rng: np.random.Generator) -> Array:
                return metres * (rng.normal(size=readings.points.shape)[readings.point_of] * slopes).sum(axis=1)

            yield RandomError("position", f"position {metres:.3g} m on each axis", moved)

    def systematic(self) -> Iterator[SystematicError]:
        """The errors of the probe's pattern, of its polarisation and of its mounting, where they are stated."""
        if (level := self.settings[options.PROBE_ERROR]) is not None:
            size = ratio_of(level)
            k = wavenumber_of(self.response.readings.frequency)
            # The pattern times the x, y or z of its direction is the reading's slope along that axis, over -jk.
            tilts = np.einsum("nca,na->cn", self._axes, self._gradient) / (-1j * k)
            shapes = [tilts[0], tilts[1], tilts[2] + self.response.predict(self.response.readings)]
            yield SystematicError(
                "probe-pattern", f"probe pattern {_ripple_and_level(size)}", [size * shape for shape in shapes]
            )
        if (level := self.settings[options.POLARIZATION_ERROR]) is not None:
            size = ratio_of(level)
            about = f"probe cross-polarisation {amplitude_db(size):.0f} dB"
            yield SystematicError("probe-polarization", about, [size * self._read_turned(axis=2, angle=np.pi / 2)])
        if (degrees := self.settings[options.ALIGNMENT_ERROR]) is not None:
            scale = np.radians(degrees) / (2 * np.sin(_DIFFERENCE_STEP))
            shapes = [
                scale * (self._read_turned(axis, _DIFFERENCE_STEP) - self._read_turned(axis, -_DIFFERENCE_STEP))
                for axis in range(3)
            ]
            yield SystematicError("probe-alignment", f"probe alignment {degrees:g} deg", shapes, factors=(1,))

    @cached_property
    def _gradient(self) -> Array:
        """The slope (readings, 3) of each reading with the probe's position, in the fitted field."""
        readings = self.response.readings
        step = _DIFFERENCE_STEP / wavenumber_of(readings.frequency)

        def read_shifted(distance: float) -> Array:
            shifted = (replace(readings, points=readings.points + shift) for shift in distance * np.eye(3))
            return np.stack([self.response.predict(moved) for moved in shifted], axis=1)

        return (read_shifted(step) - read_shifted(-step)) / (2 * step)

    @cached_property
    def _axes(self) -> Array:
        """The probe's x, y and z axes, as the rows of (readings, 3, 3)."""
        readings = self.response.readings
        return replace(readings, aim=aim_of(readings, self.response.surface)).probe_axes

    def _read_turned(self, axis: int, angle: float) -> Array:
        """What the probes would read if each were turned by `angle` radians about its `axis` of that number."""
        turn = Rotation.from_rotvec(angle * self._axes[:, axis])
        return self.response.predict(
            replace(self.response.readings, pol=turn.apply(self._axes[:, 0]), aim=turn.apply(self._axes[:, 2]))
        )


def _ripple_and_level(ratio: float) -> str:
    """An error `ratio` in both of its usual forms: the ± in dB that it makes, and its level."""
    return f"±{amplitude_db(1 + ratio):.2g} dB ({amplitude_db(ratio):.0f} dB)"
