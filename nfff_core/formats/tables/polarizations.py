"""The probe's orientation for each row of a table whose columns of readings name no component."""

from itertools import cycle

import numpy as np

from nfff_core.formats.tables.columns import Columns
from nfff_core.formats.tables.sheet import Omission
from nfff_core.geometry.recognise import TooFewSamplesError
from nfff_core.model.basics import Array
from nfff_core.model.errors import InputError

COMPONENTS = ("x", "y", "z", "theta", "phi", "r", "rho")
"""The names of the field's components, which are those of the coordinates too."""
_LONGEST_LABEL = 60
_MOST_LABELS = 8
"""A polarisation column with more distinct values is the angle of a probe that turns from point to point."""
_MOST_DEGREES = 720
"""No probe is rolled by more than two turns."""
_USUAL_STEP_DEGREES = 45
"""Labels without a unit are degrees if they are multiples of this, as 0 and 90 are and 1 and 2 are not."""


def polarizations(table: Columns, rows: Array) -> list[tuple[Array, str | Array]]:
    """For each polarisation, the mask of its `rows`, and its component's name or the probe's angles in degrees."""
    index = table.find("polarization")
    given = table.mapping.polarization
    if index is None:
        if given is None or "," in given or "=" in given:
            raise InputError(
                "The file does not say how the probe was turned for its readings. Give --polarization x, y, z, theta or phi "
                "(one for each file), or add a polarisation column or the columns pol_x, pol_y and pol_z."
            )
        return [(rows, _orientation(given))]
    table.used.add(index)
    labels, label_of = np.unique([_label(cell) for cell in table.sheet.columns[index]], return_inverse=True)
    used = []
    if labels.size <= _MOST_LABELS:
        used = [label for number, label in enumerate(labels.tolist()) if rows[label_of == number].any()]
    if not used:
        return [(rows, np.asarray(table.angle("polarization", rows)))]
    option = table.mapping.angle_unit
    if option and not table.unit(index):
        table.needed_units.add(option)
    orientations = _orientations(used, given, table.unit(index) or option, _usual_components(table))
    if given and "=" not in given:
        for label, orientation in orientations.items():
            if label.removeprefix("e") in COMPONENTS and label.removeprefix("e") != orientation:
                what = f"the polarisation {label} that the file states, which conflicts with --polarization {given}"
                table.warn(str(Omission(what, "If the file is right, leave out --polarization.")))
    return [(rows & (labels[label_of] == label), orientation) for label, orientation in orientations.items()]


def _usual_components(table: Columns) -> tuple[str, ...]:
    """The components at 0 and 90 degrees and the normal one, on the surface that the table's positions suggest."""
    if "theta" in table or "elevation" in table:
        return "theta", "phi", "r"
    return ("z", "phi", "rho") if "phi" in table else ("x", "y", "z")


def _label(cell: object) -> str:
    """A cell as --polarization can spell it: in lower case, and without spaces or the signs that part that option."""
    text = "".join(str(cell)[:_LONGEST_LABEL].strip(' "').lower().split()).replace("=", "")
    try:
        return f"{float(text.replace(',', '.')):z.6g}"
    except ValueError:
        return text.replace(",", "")


def _orientation(text: str) -> str | Array:
    """The orientation that a text names: a component, or an angle in degrees."""
    name = text.replace("θ", "theta").replace("φ", "phi").replace("_", "").removeprefix("e")
    if name in COMPONENTS:
        return name
    try:
        if abs(angle := float(text)) <= _MOST_DEGREES:
            return np.array(angle)
    except ValueError:
        pass
    raise InputError(f"A polarisation is one of {', '.join(COMPONENTS)} or an angle in degrees, not '{text}'.")


def _orientations(
    labels: list[str], given: str | None, unit: str | None, usual: tuple[str, ...]
) -> dict[str, str | Array]:
    """The probe's orientation for each label of a polarisation column: a component's name, or an angle in degrees.

    `given` is --polarization, `unit` that of the column's angles, and `usual` the components that a refusal offers.
    """
    if given is not None:
        parts = [part.rpartition("=") for part in given.split(",")]
        named = {
            _label(key) if key else label: value for (key, _, value), label in zip(parts, [*labels, *[""] * len(parts)])
        }
        if set(labels) <= set(named):
            return {label: _orientation(named[label]) for label in labels}
        if all(label.removeprefix("e") in COMPONENTS for label in labels):
            raise InputError(f"It names its own polarisations, {' and '.join(labels)}. Leave out --polarization.")
    else:
        try:
            orientations = {label: _orientation(label) for label in labels}
        except InputError:
            orientations = {}
        angles = [float(orientation) for orientation in orientations.values() if not isinstance(orientation, str)]
        are_usual_degrees = all(angle % _USUAL_STEP_DEGREES == 0 for angle in angles) and any(angles)
        if orientations and (not angles or unit or are_usual_degrees):
            return {
                key: np.degrees(orientation) if unit == "rad" and not isinstance(orientation, str) else orientation
                for key, orientation in orientations.items()
            }
    # On a plane x is horizontal, and on a sphere or a cylinder the second component is.
    in_order = sorted(labels, key=lambda label: label.startswith("h") != (usual[0] == "x"))
    example = ",".join(f"{label}={axis}" for label, axis in zip(in_order, cycle(usual)))
    # Rows at 90 may follow those at 0, and would show that both are degrees.
    error_type = TooFewSamplesError if labels == ["0"] else InputError
    raise error_type(
        f"Its polarisations are called {', '.join(labels)}, which does not say how the probe was "
        f"turned. Give x, y, z, theta or phi for each, as in --polarization {example}."
    )
