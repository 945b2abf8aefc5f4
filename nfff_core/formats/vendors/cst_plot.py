"""CST's ASCII export of a far-field plot. Its near-field export is an ordinary table.

The components may be theta and phi, either Ludwig-2 or Ludwig-3, and linear or circular. Real exports of one antenna in the
first two agree to -62 dB, which is their rounding. A power pattern is taken at 1 m.
"""

import re
from dataclasses import replace

import numpy as np

from nfff_core.formats.directions import Basis, Directions, linear_components, turned
from nfff_core.formats.gains import ISOTROPIC_VOLTS, ONE_WATT
from nfff_core.formats.mapping import Mapping
from nfff_core.formats.tables.sheet import Sheet, sheet_of
from nfff_core.formats.text import Lines
from nfff_core.model.basics import IMPEDANCE, Array
from nfff_core.model.errors import InputError

_HEADER = re.compile(r"\W*(?:(?:theta|phi|elev|azim|alpha|epsil)[\w.]*[\s,;]*\[deg[^\]]*\]\W*){2}abs\(.*phase\(")
_COLUMN = re.compile(r"([^\[\]]+)\[([^\]]*)\]")
_PREFIXES = {"m": 1e-3, "u": 1e-6, "µ": 1e-6}
_SYSTEMS: dict[Basis, tuple[str, str]] = {
    "theta-phi": ("thet", "phi"),
    "az-over-el": ("azim", "elev"),
    "el-over-az": ("alph", "epsi"),
}
"""How the names of each system's two angles begin, which are also those of its two components."""
_LUDWIG_3 = (("cros", "copo"), ("hori", "vert"))
"""CST's cross-polar or horizontal component lies along x on the axis."""
_GAINS = {"gain": "gain", "grlz": "realizedgain", "real": "realizedgain", "dir": "directivity", "dire": "directivity"}
_OTHER_POWERS = {
    "p": (np.sqrt(2 * IMPEDANCE), "It holds the power density, which was taken to be at CST's usual 1 m."),
    "rcs": (1 / np.sqrt(4 * np.pi), "It holds a radar cross section, which was scaled to an incident field of 1 V/m."),
}
"""The volts for a value of 1 in W/m² or in m², and the note that says so."""


def matches(head: str) -> bool:
    """Whether a file's first line names two angles in degrees, and then magnitudes and phases."""
    return bool(_HEADER.match(head[:1000].lower()))


def read(text: str, mapping: Mapping) -> Sheet:
    """The columns of a plot. With a radial component it is a near field. A gain or directivity is scaled to a source of 1 W."""
    lines = Lines(text, comment="--")
    header = [(_stem(name), unit.strip()) for name, unit in _COLUMN.findall(lines.text("the header").lower())]
    rows, numbers = lines.rows(lines.count(len(lines.texts) - lines.at, "the rows"), max(3, len(header)))
    named = {name: column for (name, _), column in zip(header, rows.T)}
    grid = next((grid for grid, angles in _SYSTEMS.items() if set(angles) <= set(named)), None)
    if grid is None or grid == "ludwig3" or len(header) < 3:
        raise InputError("Its first line should name two angles, a total and two components. Export it again.")
    directions = Directions.on(grid, *(named[name] for name in _SYSTEMS[grid]))
    quantity = header[2][0][len("abs ") :]  # The third column is the total, such as Abs(Gain).
    volts, notes = _scale(quantity)
    with np.errstate(all="ignore"):
        magnitudes = {
            name.removeprefix("abs "): volts * _amplitude(named[name], unit, is_power=bool(notes))
            for name, unit in header
            if name.startswith("abs ")
        }
        components = {
            name: magnitude * np.exp(1j * np.radians(named[f"phase {name}"]))
            for name, magnitude in magnitudes.items()
            if f"phase {name}" in named
        }
    is_far_magnetic = quantity == "h" and "rad" not in components and mapping.distance is None
    columns = {"theta_deg": directions.theta, "phi_deg": directions.phi}
    if (transverse := _theta_phi(components, directions, grid)) is not None:
        # Far away, E is H times the impedance, turned by a right angle.
        transverse = IMPEDANCE * turned(transverse, -90) if is_far_magnetic else transverse
        field = "h" if quantity == "h" and not is_far_magnetic else "e"
        columns |= {f"{field}theta": transverse[0], f"{field}phi": transverse[1]}
        columns |= {f"{field}r": components["rad"]} if "rad" in components else {}
    else:
        columns["v_mag_linear"] = magnitudes[quantity] * (IMPEDANCE if is_far_magnetic else 1)
        notes += (
            "Its components' axes are not known, so only its total was read. Export theta and phi to keep the phase.",
        )
    if transverse is None:
        sheet = sheet_of(columns, numbers, "pattern")
    else:
        sheet = sheet_of(columns, numbers, "scan" if "rad" in components else None)
    return replace(sheet, is_far_by_convention=True, notes=notes, attrs=ONE_WATT.get(_GAINS.get(quantity, ""), {}))


def _stem(name: str) -> str:
    """A column's name with four letters of its last word, since CST cuts names short: "phase azim" for Phase(Azimu)."""
    *function, word = re.findall(r"[a-z]+", name.replace("realized ", "realized"))[:2] or [""]
    return " ".join([*function, word[:4]])


def _scale(quantity: str) -> tuple[float, tuple[str, ...]]:
    """The field for a value of 1, with a note if the `quantity` is a power."""
    if quantity in ("e", "h", "v"):
        return 1.0, ()
    if quantity in _GAINS:
        return ISOTROPIC_VOLTS, ("It holds a gain or directivity, which was scaled to a source of 1 W.",)
    if quantity not in _OTHER_POWERS:
        raise InputError(
            f"Its third column holds '{quantity}', which nfff does not know. Export the E-pattern, a gain or the directivity."
        )
    volts, note = _OTHER_POWERS[quantity]
    return volts, (note,)


def _amplitude(values: Array, unit: str, is_power: bool) -> Array:
    """Linear amplitudes from a column in dB or linear, with any prefix of its `unit` applied."""
    prefix = re.search(r"([muµ])[vaw]", unit)
    factor = _PREFIXES[prefix[1]] ** (0.5 if is_power else 1) if prefix else 1.0
    if "db" in unit:
        return factor * 10 ** (values / 20)
    return factor * (np.sqrt(values) if is_power else values)


def _theta_phi(components: dict[str, Array], directions: Directions, system: Basis) -> Array | None:
    """The theta and phi components, from the `components` of a plot in that coordinate `system`; None if they do not tell."""
    pairs = [*_SYSTEMS.items(), *(("ludwig3", names) for names in _LUDWIG_3 if system == "theta-phi")]
    for basis, names in pairs:
        if set(names) <= set(components):
            return turned(np.stack([components[name] for name in names]), -directions.turn(basis))
    if not {"righ", "left"} <= set(components):
        return None
    # Circular components have their phase from the system's axes, and Ludwig-3's angles are theta and phi too.
    linear = linear_components(components["righ"], components["left"])
    circular_basis = directions.basis_on_axis(linear) if system == "theta-phi" else system
    return None if circular_basis is None else turned(linear, -directions.turn(circular_basis))
