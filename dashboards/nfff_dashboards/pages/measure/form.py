"""Measure's settings, as a visitor types and picks them."""

from typing import Any

import param

from nfff_core.analysis.pictures import QUANTITIES
from nfff_core.analysis.views import GRIDS
from nfff_core.fields.probes.named import WR_INCHES
from nfff_core.formats.mapping import OPTION_CHOICES
from nfff_core.methods.options import PROBE_DETAILS, SHAPE
from nfff_core.methods.phaseless.options import START
from nfff_core.model.kinds import Number
from nfff_core.model.options import Option
from nfff_core.model.terms import BUDGET_LEVEL
from nfff_core.run.options import FREQUENCY, all_options
from nfff_dashboards.controls import Text

FILE = "file"
PROBES = {"Ideal dipole": "dipole", "Huygens source": "huygens", "Rectangular waveguide": "rectangular"}
PROBES |= {"Circular waveguide": "circular"} | {f"WR{size}": f"WR{size}" for size in WR_INCHES}
_BASES = {"As the figures choose": "auto", "Theta, phi": "theta-phi", "Ludwig-3": "ludwig3", "Ludwig-2": "ludwig2"}
_BASES |= {"RHCP, LHCP": "rhcp", "LHCP, RHCP": "lhcp"}


def _choice(label: str, options: Any, doc: str) -> Any:
    return param.Selector(objects=options, label=label, doc=doc)


def _for_file(name: str, label: str, doc: str) -> Any:
    return _choice(label, {"From the file": "auto"} | {value: value for value in OPTION_CHOICES[name]}, doc)


class Form(param.Parameterized):
    """What is Measure's own. `follow_options` adds a parameter for each option of the transformation."""

    # fmt: off
    example = _choice("Scan", [], "A simulated example, or the file that you opened.")
    frequency = Text("Frequency (Hz, or as 2.4GHz)", "from the file", "Supplies the frequency, or picks one of the file's.")
    probe = _choice("Probe", dict(PROBES), "The probe to correct for. Its pattern can also come from a file.")
    probe_size = Text("Its inner size (m, or with mm)", "as 22.86mmx10.16mm, or 23mm", "The two sides, or the diameter.")
    second_probe = _choice("Second channel's probe", {"The same": "same"} | PROBES, "If the channels have different probes.")
    meshes = _choice("Meshes", {"None": "none"}, "The mesh files that you opened.")
    off = Text("Switch off", "a part's name, or a box", "Those sources leave the pattern. Put ; between several.")
    current = _choice("Currents", {"As fitted": "fitted", "Love's": "love"}, "Love's are the fields on a closed surface.")
    current_kind = _choice("Of", {"Both kinds": "both", "Electric": "j", "Magnetic": "m"}, "Z0 J and M share one scale.")
    image_size = Text("Cube's side (m)", "from the antenna", "Of the volume that is imaged, about the antenna centre.")
    delay = Text("Delay to the antenna (s, or as 12ns)", "add powers", "With it the frequencies' fields add, which is sharper.")
    incident = Text("Incident amplitude (V/m)", "1", "Of the plane wave. The scan holds the scattered field alone.")
    cut = Text("Cut at φ (°)", "through the peak", "The plane of the first cut.")
    marker = Text("Marker θ, φ (°)", "none", "The cuts go through it, and its level is read. A click on the map sets it.")
    also = param.ListSelector([], objects=[], check_on_set=False, label="Also draw (GHz)",
                              doc="Other frequencies to draw over the cuts.")
    exported = param.ListSelector([], objects=[], check_on_set=False, label="Frequencies to export (GHz)",
                                  doc="By default the one on show.")
    antenna_name = Text("Antenna's name", "the file's name", "The report's title.")
    measured_by = Text("Operator", "", "Who measured it.")
    date = Text("Date of the measurement", "", "When it was measured.")
    notes = Text("Notes", "", "Remarks for the report's cover.")
    basis = _choice("Polarisation", _BASES, "The two components that are drawn.")
    reference = Text("Co-polar direction (°)", "from the peak", "Ludwig's reference angle, from x towards y.")
    floor = param.Integer(-60, bounds=(-120, -20), step=20, label="Lowest level (dB)", doc="How far down the plots reach.")
    match = _choice("Compared patterns", {"Scaled to fit": "scaled", "As they are": "absolute"}, "Scaling fits one complex factor.")
    origin = Text("Phase origin x, y, z (m)", "0, 0, 0", "The point that the pattern's phase refers to.")
    rotate = Text("Turn the antenna (°)", "as z:30,y:90", "Turns about fixed axes, in order.")
    grid = _choice("Grid", list(GRIDS[1:]), "The axes of the map.")
    quantity = _choice("Show", QUANTITIES, "The component on the map.")
    aperture = Text("Aperture plane z (m)", "0", "The plane that the field is brought back to.")
    probe_gain = Text("Probe gain (dBi)", "readings are V/m", "Give it if the readings are S21 or root watts.")
    incident_power = Text("Incident power (W)", "1 for S21", "The power offered to the antenna.")
    accepted_power = Text("Accepted power (W)", "not known", "The power that the antenna accepts.")
    efficiency = Text("Efficiency (0 to 1)", "not known", "Radiated over accepted power.")
    reflection = Text("|Reflection| (0 to 1)", "not known", "The antenna's; it links gain and realised gain.")
    standard_gain = Text("Standard horn's gain (dBi)", "no comparison", "One number, or one for each frequency.")
    standard_reflection = Text("Its |reflection| (0 to 1)", "0", "The standard horn's reflection coefficient.")
    columns = Text("Columns", "as x_mm=2,ex_db=Amp", "Which column is which, by its name or its number in the preview.")
    length_unit = _for_file("length_unit", "Length unit", "For lengths that have no unit.")
    angle_unit = _for_file("angle_unit", "Angle unit", "For angles and phases that have no unit.")
    distance = Text("Distance (m, or as 130mm)", "from the file", "The probe's z, rho or r, where the file lacks it.")
    polarization = Text("Polarisation of the readings", "as y, or x,y, or H=x,V=y", "For each file, or each label in a column.")
    axis = _for_file("axis", "The antenna looks along", "That axis of the file becomes +z.")
    field_axes = Text("Field axes", "as x,-z,y", "The field components along the positions' x, y and z.")
    surface = _for_file("surface", "Surface of a TICRA cut", "A near-field .cut does not state it.")
    pairs = _for_file("pairs", "Pairs of columns", "What two columns hold that are headed by a frequency alone.")
    dimensions = Text("Axes of a MATLAB array", "as y,x", "The vectors along its axes, in order.")
    block = Text("Block or sheet", "the first", "Its number, where the file has several.")
    parameter = Text("S-parameter", "S21", "The one that holds the readings, or one for each polarisation.")
    names = Text("Pattern of the files' names", "as scan_{x_mm}_{y_mm}", "How Touchstone files' names give their positions.")
    steps = Text("Steps of the grid", "as x=21*12mm,y=21*12mm", "For readings with no positions; the fastest axis first.")
    # fmt: on


_OWN = [name for name in Form.param if name != "name"]
FOR_READING = (
    *("columns", "length_unit", "angle_unit", "distance", "polarization"),
    *("axis", "field_axes", "surface", "pairs", "dimensions", "block", "parameter", "names", "steps"),
)
COVER = ("antenna_name", "measured_by", "date", "notes")
"""These go into the report alone, and not into a link."""
LISTS = ("also", "exported")
"""These hold several of the open file's frequencies."""
UPLOADS = {
    "scan": (
        "Open a scan",
        "One file or several, such as Touchstone files and their table, or a zip. They stay in memory, for you alone.",
    ),
    "mapping_file": ("Open a saved mapping", "The file options that were saved for this range."),
    "mesh_files": ("Open meshes", "STL, OBJ or PLY files of the antenna's surface."),
    "start_file": ("Open a pattern to start from", "An approximate pattern, as one of the retrieval's starts."),
    "probe_file": ("Open a probe file", "A pattern, a solution or a table of dipoles."),
    "second_probe_file": ("Open its probe file", "The second channel's pattern, solution or table of dipoles."),
    "standard_file": ("Open the standard horn", "Its scan, pattern or solution, from the same set-up."),
    "against_file": (
        "Open a pattern to compare",
        "A simulated or measured pattern, or another scan. It is drawn over the cuts, with the difference.",
    ),
}
_BESIDE = {
    PROBE_DETAILS: ("probe_file", "second_probe", "second_probe_file"),
    SHAPE: ("mesh_files", "meshes", "off"),
    START.topic: ("start_file",),
}
"""The page's own controls that stand among a topic's options."""


def typed_options() -> list[Option[Any]]:
    """The options that the form takes as text. Files come as uploads, and the frequency also says how to read the scan."""
    return [one for one in all_options() if not one.kind.is_file and one is not FREQUENCY]


def follow_options() -> list[str]:
    """Give `Form` a parameter for each option that is registered now, and return the names of all its parameters."""
    for option in typed_options():
        if option.name not in Form.param:
            Form.param.add_parameter(option.name, _parameter(option))
        elif option.kind.choices:
            Form.param[option.name].objects = list(option.kind.choices)
    return [*_OWN, *(option.name for option in typed_options())]


def groups() -> tuple[dict[str, list[str]], dict[str, list[str]]]:
    """The controls that start folded away, by their heading: the usual ones, and the rarer ones that lie a level deeper."""
    topics: dict[str, list[str]] = {}
    for option in typed_options():
        if option is not BUDGET_LEVEL:
            topics.setdefault(option.topic, []).append(option.name)
    usual = {
        "Cuts and levels": ["cut", "marker", "basis", "reference", "floor"],
        "File options": ["mapping_file", "frequency", *FOR_READING, "save_mapping"],
    }
    return usual, {
        **{topic: [*names, *_BESIDE.get(topic, ())] for topic, names in topics.items()},
        "Gain": [
            *("probe_gain", "incident_power", "accepted_power", "efficiency", "reflection"),
            *("standard_file", "standard_gain", "standard_reflection"),
        ],
        "Turn and move": ["origin", "rotate"],
    }


def _parameter(option: Option[Any]) -> param.Parameter:
    """A list to pick from, or a text field whose hint says what leaving it empty means."""
    if option.kind.choices:
        return param.Selector(
            default=option.default, objects=list(option.kind.choices), label=option.title, doc=option.about
        )
    is_length = isinstance(option.kind, Number) and option.kind.unit == "m"
    about = f"{option.about} Put ; between several." if option.kind.repeated else option.about
    return Text(f"{option.label} (m, or as 120mm)" if is_length else option.title, option.default_text, about)


follow_options()
