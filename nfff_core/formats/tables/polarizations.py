"""How the probe was turned for each row of a table whose readings do not say."""

from itertools import cycle

import numpy as np

from nfff_core.formats.tables.columns import Columns
from nfff_core.formats.tables.sheet import Unused
from nfff_core.geometry.recognise import TooFewSamplesError
from nfff_core.model.basics import Array
from nfff_core.model.errors import InputError

COMPONENTS = ("x", "y", "z", "theta", "phi", "r", "rho")
_LONGEST_LABEL = 60


def polarizations(table: Columns, rows: Array) -> list[tuple[Array, str | Array]]:
    """The `rows` of each polarisation, with its component's name or its angles in degrees."""
    index, given = table.find("polarization"), table.mapping.polarization
    if index is None:
        if given is None or "," in given or "=" in given:
            raise InputError(
                "The file does not say how the probe was turned for its readings. Give --polarization x, y, z, theta or phi "
                "(one for each file), or add a polarisation column or the columns pol_x, pol_y and pol_z."
            )
        return [(rows, _turned(given))]
    table.used.add(index)
    labels, label_of = np.unique([_label(cell) for cell in table.sheet.columns[index]], return_inverse=True)
    used = (
        [label for number, label in enumerate(labels.tolist()) if rows[label_of == number].any()]
        if labels.size < 9
        else []
    )
    if not used:
        return [(rows, np.asarray(table.angle("polarization", rows)))]
    option = table.mapping.angle_unit
    table.needed_units |= {option} if option and not table.unit(index) else set()
    meaning = _meanings(used, given, table.unit(index) or option, _usual_components(table))
    for label, turned in meaning.items() if given and "=" not in given else ():
        if label.removeprefix("e") in COMPONENTS and label.removeprefix("e") != turned:
            what = f"the polarisation {label} that the file states, which conflicts with --polarization {given}"
            table.warn(str(Unused(what, "If the file is right, leave out --polarization.")))
    return [(rows & (labels[label_of] == label), one) for label, one in meaning.items()]


def _usual_components(table: Columns) -> tuple[str, ...]:
    """The components at 0 and 90 degrees and the normal one, on the surface that the table's positions suggest."""
    if "theta" in table or "elevation" in table:
        return "theta", "phi", "r"
    return ("z", "phi", "rho") if "phi" in table else ("x", "y", "z")


def _label(cell: object) -> str:
    """As --polarization can spell it: in lower case, and without spaces or the signs that part that option."""
    text = "".join(str(cell)[:_LONGEST_LABEL].strip(' "').lower().split()).replace("=", "")
    try:
        return f"{float(text.replace(',', '.')):z.6g}"
    except ValueError:
        return text.replace(",", "")


def _turned(text: str) -> str | Array:
    """A component's name, or an angle in degrees."""
    name = text.replace("θ", "theta").replace("φ", "phi").replace("_", "").removeprefix("e")
    if name in COMPONENTS:
        return name
    try:
        if abs(angle := float(text)) <= 720:
            return np.array(angle)
    except ValueError:
        pass
    raise InputError(f"A polarisation is one of {', '.join(COMPONENTS)} or an angle in degrees, not '{text}'.")


def _meanings(labels: list[str], given: str | None, unit: str | None, usual: tuple[str, ...]) -> dict[str, str | Array]:
    """How the probe was turned for each label of a polarisation column: a component's name, or an angle in degrees."""
    if given is not None:
        parts = [part.rpartition("=") for part in given.split(",")]
        named = {
            _label(key) if key else label: value for (key, _, value), label in zip(parts, [*labels, *[""] * len(parts)])
        }
        if set(labels) <= set(named):
            return {label: _turned(named[label]) for label in labels}
        if all(label.removeprefix("e") in COMPONENTS for label in labels):
            raise InputError(f"It names its own polarisations, {' and '.join(labels)}. Leave out --polarization.")
    else:
        try:
            found = {label: _turned(label) for label in labels}
        except InputError:
            found = {}
        angles = [float(one) for one in found.values() if not isinstance(one, str)]
        if found and (not angles or unit or (all(angle % 45 == 0 for angle in angles) and any(angles))):
            return {
                key: np.degrees(one) if unit == "rad" and not isinstance(one, str) else one
                for key, one in found.items()
            }
    # On a plane x is horizontal, and on a sphere or a cylinder the second component is.
    in_order = sorted(labels, key=lambda label: label.startswith("h") != (usual[0] == "x"))
    example = ",".join(f"{label}={axis}" for label, axis in zip(in_order, cycle(usual)))
    # Rows at 90 may follow those at 0, and would show that both are degrees.
    raise (TooFewSamplesError if labels == ["0"] else InputError)(
        f"Its polarisations are called {', '.join(labels)}, which does not say how the probe was "
        f"turned. Give x, y, z, theta or phi for each, as in --polarization {example}."
    )
