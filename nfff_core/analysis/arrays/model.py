"""A calibrated array as a model that radiates any weights, and its text form, which a calibration carries."""

import json
from dataclasses import dataclass
from typing import Self

import numpy as np

from nfff_core.analysis.arrays.coupling import Coupling
from nfff_core.analysis.arrays.elements import cluster_fields, embedded_fields
from nfff_core.analysis.arrays.layout import WAVENUMBER, Layout
from nfff_core.analysis.arrays.observation import MeasuredBeams
from nfff_core.geometry.surfaces import direction
from nfff_core.model.basics import Array
from nfff_core.model.errors import InputError

_VALID_STEP = np.radians(2)
VALID_GRID = direction(_VALID_STEP * np.arange(91)[:, None], _VALID_STEP * np.arange(180))
"""The directions (theta, phi, 3) at which a model records whether the scan supported it."""
_BLOCK = 2_000_000
"""The most directions times elements that are summed at once."""
_COMPLEX = ("commanded", "moments", "coupling")


@dataclass(frozen=True, eq=False)
class ArrayModel:
    """An array's fitted model at one frequency, for gains of 1.

    Attributes:
        beams: the names of the measured beams, and `commanded` their weights on (beam, element).
        moments: those of the dipoles of `cluster_fields` in volts; or one factor for embedded patterns.
        coupling: the coefficients of the terms of `Coupling`; none for embedded patterns.
        valid: on `VALID_GRID`.
    """

    beams: list[str]
    commanded: Array
    pose: Array
    moments: Array
    coupling: Array
    valid: Array

    def to_json(self) -> str:
        """The model as text. `valid` is stored as the indices at which it changes."""
        numbers = {name: [getattr(self, name).real.tolist(), getattr(self, name).imag.tolist()] for name in _COMPLEX}
        edges = np.flatnonzero(np.diff(self.valid.ravel(), prepend=False))
        return json.dumps({"beams": self.beams, "pose": self.pose.tolist(), "valid_edges": edges.tolist(), **numbers})

    @classmethod
    def from_json(cls, text: str) -> Self:
        """The model that `to_json` wrote."""
        record = json.loads(text)
        commanded, moments, coupling = (np.array(record[name][0]) + 1j * np.array(record[name][1]) for name in _COMPLEX)
        # A direction is valid if an odd number of changes comes before it.
        valid = np.searchsorted(record["valid_edges"], np.arange(VALID_GRID.size // 3), "right") % 2 == 1
        return cls(
            record["beams"], commanded, np.array(record["pose"]), moments, coupling, valid.reshape(VALID_GRID.shape[:2])
        )

    def is_valid(self, theta: Array, phi: Array) -> Array:
        """Whether the scan supported each direction, on (theta, phi), for angles in radians."""
        rings, meridians = (np.rint(angles / _VALID_STEP).astype(int) for angles in (theta, phi))
        return self.valid[rings][:, meridians % self.valid.shape[1]]

    def far_field(self, layout: Layout, drives: Array, directions: Array, embedded: MeasuredBeams | None) -> Array:
        """The Cartesian field in volts on (beam, direction, 3), for `drives` (beam, element) that include the gains."""
        if self.coupling.size:
            excitations = Coupling(layout).transfer(self.coupling) @ drives.T
        elif embedded is None:
            raise InputError("This calibration was made with embedded patterns. Give them again, with --embedded.")
        rotation = layout.rotation(self.pose)
        block_count = 1 + len(directions) * max(drives.shape[1], 600) // _BLOCK
        fields = []
        for block in np.array_split(directions @ rotation, block_count):
            if self.coupling.size:
                pattern = cluster_fields(layout, block) @ self.moments
                fields.append(pattern[..., None] * (layout.steering(block) @ excitations)[:, None])
            elif embedded is not None:
                fields.append(embedded_fields(embedded, layout, block) @ (self.moments * drives.T))
        phases = np.exp(1j * WAVENUMBER * directions @ (layout.centre + layout.shift(self.pose)))
        return np.concatenate(fields).transpose(2, 0, 1) @ rotation.T * phases[:, None]
