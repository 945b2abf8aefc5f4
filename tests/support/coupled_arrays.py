"""Phased arrays with faulty channels, and how well a calibration finds those. Lengths are in wavelengths.

The coupled elements are either closed-form dipoles, or wires that NEC-2 solved, from the reference data.
"""

from dataclasses import dataclass

import numpy as np
import xarray as xr

import nfff_core as nfff
from dipole_sums import LIGHT, frame

STEERING = np.array([(0, 0), (0.45, 0.1), (-0.3, 0.35), (0.1, -0.45), (-0.35, -0.3)])
"""The beams' directions in u and v."""


def lattice(columns, rows, spacing=0.55):
    places = spacing * np.array([(column, row, 0) for column in range(columns) for row in range(rows)])
    return places - places.mean(axis=0)


def dipole_fields(points, places, axis):
    """The field on (point, dipole, 3) of dipoles along `axis` whose broadside far field is 1."""
    offsets = points[:, None] - places
    distance = np.linalg.norm(offsets, axis=2, keepdims=True)
    outward, near = offsets / distance, 1 / (2j * np.pi * distance)
    along = outward * (outward @ axis)[..., None]
    return np.exp(-2j * np.pi * distance) / distance * (axis - along + (axis - 3 * along) * (near + near**2))


@dataclass(frozen=True)
class CoupledArray:
    """Dipoles at `places` along one `axis`, whose moments are `drives @ currents`. The channels have `gains`."""

    layout: np.ndarray
    places: np.ndarray
    axis: np.ndarray
    currents: np.ndarray
    gains: np.ndarray

    @classmethod
    def of_dipoles(cls, layout, seed=0):
        """Each element is a matched dipole in front of a shorted, inductive one."""
        places, axis = np.r_[layout, layout - [0, 0, 0.25]], np.array([0.0, 1, 0])
        with np.errstate(all="ignore"):
            mutual = np.array([dipole_fields(place[None], places, axis)[0] @ axis for place in places])
        impedances = mutual * 1.5j / (2 * np.pi)  # in radiation resistances
        np.fill_diagonal(impedances, np.repeat([2, 1 + 0.8j], len(layout)))
        return cls(layout, places, axis, np.linalg.inv(impedances)[: len(layout)], faulty_gains(len(layout), seed))

    @classmethod
    def from_nec(cls, path, seed=0):
        model = np.load(path)
        lengths = np.linalg.norm(model["lengths"], axis=1)
        gains = faulty_gains(len(model["elements"]), seed)
        return cls(model["elements"], model["at"], model["lengths"][0] / lengths[0], model["currents"] * lengths, gains)

    @property
    def states(self):
        return np.select([self.gains == 0, self.gains.real < 0], ["dead", "reversed"], "good")

    def commanded(self, beams=5):
        """A taper to -8 dB, steered."""
        radii = (self.layout**2).sum(axis=1)
        return (1 - 0.6 * radii / radii.max()) * np.exp(-2j * np.pi * STEERING[:beams] @ self.layout[:, :2].T)

    def pattern(self, drives, step=3, last_theta=90, valid_angle=60):
        """The exact far fields of `drives` (beam, element), which do not pass through the channels."""
        theta, phi = np.arange(0, last_theta + 1, step), np.arange(0, 360, step)
        outward, *axes = frame(np.radians(theta)[:, None], np.radians(phi))
        sums = (np.exp(2j * np.pi * outward @ self.places.T) @ (drives @ self.currents).T).transpose(2, 0, 1)
        dims = ("beam", "frequency", "theta", "phi")
        fields = {name: (dims, (sums * (unit @ self.axis))[:, None]) for name, unit in zip(("e_theta", "e_phi"), axes)}
        beams = [f"beam {index}" for index in range(len(drives))]
        pattern = xr.Dataset(fields, {"beam": beams, "frequency": [LIGHT], "theta": theta, "phi": phi})
        return pattern.assign(valid=(pattern.theta <= valid_angle).broadcast_like(pattern.e_theta))

    def scan(self, commanded, snr=55, seed=0):
        """A slightly warped plane 3 wavelengths away, which reaches 6 beyond the array."""
        half = round((np.abs(self.layout).max() + 6) / 0.47)
        x, y = (axis.ravel() for axis in np.meshgrid(*[0.47 * np.arange(-half, half + 1)] * 2))
        points, moments = np.c_[x, y, 3 + 0.02 * np.cos(0.3 * x + 0.2 * y)], (self.gains * commanded) @ self.currents
        rows = [moments @ dipole_fields(row, self.places, self.axis)[..., :2] for row in np.split(points, 2 * half + 1)]
        values = np.concatenate(rows).swapaxes(0, 1)
        noise = np.random.default_rng(seed).normal(size=(*values.shape, 2)) @ [1, 1j] / np.sqrt(2)
        values += np.abs(values).max() * 10 ** (-snr / 20) * noise
        return nfff.make_scan(points, values, np.eye(3)[:2], LIGHT, beams=[f"beam {n}" for n in range(len(values))])

    def errors(self, calibration):
        """The live channels' errors after one common factor, and their ±, each as (dB, degrees) on (2, channel)."""
        live, table = self.gains != 0, calibration.isel(frequency=0)
        ratios = table.gain.values[live] / self.gains[live]
        ratios /= ratios.mean()
        errors = np.array([20 * np.log10(np.abs(ratios)), np.angle(ratios, deg=True)])
        return errors, np.array([table.gain_db_plus_minus, table.phase_deg_plus_minus])[:, live]


def faulty_gains(count, seed):
    """Off by 1 dB and 20 degrees RMS, with two dead channels and a reversed one."""
    rng = np.random.default_rng(seed)
    gains = 10 ** (rng.normal(size=count) / 20) * np.exp(1j * np.radians(20) * rng.normal(size=count))
    gains[rng.choice(count, 3, replace=False)] *= [0, 0, -1]
    return gains
