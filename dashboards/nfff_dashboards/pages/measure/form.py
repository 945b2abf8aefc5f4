"""Measure's form: a field for each option of a job, and a few for how its result is shown."""

from collections.abc import Iterable
from typing import Any

import param

from nfff_core.jobs import options
from nfff_core.jobs.frontend import Option
from nfff_core.jobs.frontend.charts import MAP_GRIDS, MAP_QUANTITIES
from nfff_core.jobs.frontend.options import (
    BUDGET_LEVEL,
    FEED,
    MESH,
    PROBE,
    PROBES,
    STANDARD,
    STANDARD_PROBE,
    START,
    field_texts,
    typed_options,
)
from nfff_dashboards.controls import Text

FILE = "file"
"""The value of a list that stands for what the visitor has opened."""
UNSET = "auto"
"""The value of a list whose option is left out."""
_BASES = {"As the figures choose": "auto", "Theta, phi": "theta-phi", "Ludwig-3": "ludwig3", "Ludwig-2": "ludwig2"}
_BASES |= {"RHCP, LHCP": "rhcp", "LHCP, RHCP": "lhcp"}
AS_ONE, AS_BEAMS, AS_LOT = "scan", "beams", "lot"
"""What several files that were opened together are taken for."""
_GROUPINGS = {"One scan": AS_ONE, "One scan, a beam in each": AS_BEAMS, "A lot, a unit in each": AS_LOT}
_LIMITS_HINT = '[limits]\ndirectivity_dbi = {min = 17}\nside_lobe_db = {max = -10}\n[[masks]]\nname = "itu-r-s.465"'
_FIELD_QUANTITIES = {"Power density": "power-density", "Electric field": "e", "Magnetic field": "h"}


def _choice(label: str, objects: Any, doc: str) -> Any:
    return param.Selector(objects=objects, label=label, doc=doc)


class Form(param.Parameterized):
    """The fields that only Measure has. `follow_options` adds a parameter for each option of a job that is typed or picked."""

    # fmt: off
    example = _choice("Scan", [], "A file that you opened, or a simulated example. Each has its own options.")
    grouping = _choice("These files are", _GROUPINGS, "Parts or repeats of one scan, states of one antenna, or several antennas.")
    unit = Text("Unit", "the first", "The one of the lot that the tabs show. All have the same options.")
    beam = Text("Beam", "the first", "The one that the tabs show. All are transformed together.")
    at = Text("Frequency on show", "the job's first", "Where choosing one must leave the job's own frequencies as they are.")
    limits = Text("Limits and masks", _LIMITS_HINT, "As in a job's file. They apply when you leave this field.")
    exported_beams = _choice("Beams to export", {"All": "all", "The one on show": "shown"}, "Those that the downloads hold.")
    probe = _choice(PROBE.label, dict(PROBES), "The probe to correct for. Its pattern can also come from a file.")
    probe_size = Text("Its inner size (m, or with mm)", "as 22.86mmx10.16mm, or 23mm", "The two sides, or the diameter.")
    second_probe = _choice("Second channel's probe", {"The same": "same"} | PROBES, "If the channels have different probes.")
    standard_probe = _choice(STANDARD_PROBE.label, {"The antenna's": "same"} | PROBES, STANDARD_PROBE.about)
    meshes = _choice("Meshes", {"None": "none"}, "The mesh files that you opened.")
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
                                  doc="By default the one on show, or with limits all that are judged.")
    basis = _choice("Polarisation", _BASES, "The two components that are drawn.")
    floor = param.Integer(-60, bounds=(-120, -20), step=20, label="Lowest level (dB)", doc="How far down the plots reach.")
    grid = _choice("Grid", MAP_GRIDS, "The axes of the map.")
    quantity = _choice("Show", MAP_QUANTITIES, "The component on the map.")
    aperture = Text("Aperture plane z (m)", "0", "The plane that the field is brought back to.")
    field_quantity = _choice("Show", _FIELD_QUANTITIES, "E and H are peak amplitudes. Their RMS values are 3 dB lower.")
    field_plane = Text("Plane", "through the beam", "As z=0.5 or y=20mm, or as phi=45 for an upright one through the antenna.")
    field_size = Text("Its size (m)", "from the antenna", "A side, a width and a height, or the four limits of its axes.")
    radiated_power = Text("Radiated power (W, or as 30dBm)", "the file's own scale", "The field is scaled to radiate this.")
    # fmt: on


def field_of(option: Option[Any]) -> str:
    """The name of an option's parameter. A view has a `title` of its own."""
    return "antenna_name" if option is options.TITLE else option.name


def fields_of(declared: Iterable[Option[Any]]) -> list[str]:
    """The names of the form's parameters for those `declared` options that are no files."""
    return [field_of(option) for option in declared if not option.kind.is_file]


_PAGE_FIELDS = [name for name in Form.param if name != "name"]
OF_THE_PAGE = (
    "example",
    "basis",
    "floor",
    "grid",
    "quantity",
    "current",
    "current_kind",
    "field_quantity",
    "match",
    "against_holds",
)
"""The fields that stay as they are from one scan to the next. Each scan has its values of all the others."""
PROBE_LISTS = ("probe", "second_probe", "standard_probe")
JOB_FIELDS = (*PROBE_LISTS, "probe_size", "meshes", "limits")
"""The page's own fields that go into the job."""
COVER = fields_of(options.COVER)
"""The fields that go into the report alone, and not into a link."""
LISTS = ("also", "exported")
"""The fields that hold several of the open file's frequencies."""
UPLOADS = {
    "scan": (
        "Open a scan",
        "One file or several: the parts of a scan, its beams, or a lot with its job. They stay in memory, for you alone.",
    ),
    "job_file": ("Open a job", "A .toml file, together with any of its files that are not open yet."),
    "mapping_file": ("Open a saved mapping", "The file options that were saved for this range."),
    "mesh_files": ("Open meshes", "STL, OBJ or PLY files of the antenna's surface."),
    "start_file": ("Open a pattern to start from", "An approximate pattern, as one of the retrieval's starts."),
    "probe_file": ("Open a probe file", "A pattern, a solution or a table of dipoles."),
    "second_probe_file": ("Open its probe file", "The second channel's pattern, solution or table of dipoles."),
    "standard_file": ("Open the standard horn", STANDARD.about),
    "standard_probe_file": ("Open the horn's probe file", "A pattern, a solution or a table of dipoles."),
    "mask_files": (
        "Open a mask",
        "A table of angle_deg from the peak, and limit_dbi or limit_db. It joins the limits.",
    ),
    "against_file": (
        "Open a pattern to compare",
        "A simulated or measured pattern, or another scan. It is drawn over the cuts, with the difference.",
    ),
}
ROLES = {MESH: "mesh_files", START: "start_file", STANDARD: "standard_file", options.AGAINST: "against_file"}
"""The upload button of each option that names files, but for the probe."""
_OF_DIAGNOSES = [option for table in options.DIAGNOSING.values() for option in table if option.kind.is_file]
ROLES |= {option: f"{option.name}_file" for option in _OF_DIAGNOSES}
UPLOADS |= {ROLES[option]: (option.label, option.about) for option in _OF_DIAGNOSES}
TABLES = {option: f"{option.name}_file" for option in FEED if option.kind.takes_table}
"""The upload button of each option which takes a table by frequency. The table is in use while the option's field holds its name."""
UPLOADS |= {
    role: (f"Open a table: {option.label.lower()}", "A table by frequency, or for a reflection a .s1p file.")
    for option, role in TABLES.items()
}
_BESIDE = {
    PROBE.topic: ("probe_file", "second_probe", "second_probe_file"),
    MESH.topic: ("mesh_files", "meshes"),
    START.topic: ("start_file",),
    STANDARD.topic: ("standard_file", "standard_probe", "standard_probe_file"),
}
"""The page's own controls that stand among a topic's options."""


def follow_options() -> list[str]:
    """Give `Form` a parameter for each option that is registered now, and return the names of all its parameters."""
    for option in typed_options():
        if (name := field_of(option)) not in Form.param:
            Form.param.add_parameter(name, _parameter(option))
        elif option.kind.choices:
            Form.param[name].objects = _objects(option)
    return [*_PAGE_FIELDS, *fields_of(typed_options())]


def groups() -> tuple[dict[str, list[str]], dict[str, list[str]]]:
    """The controls that start folded away, by their heading: the usual ones, and the rarer ones that lie a level deeper."""
    topics: dict[str, list[str]] = {}
    for option in (*options.transforming(), *FEED, *options.PATTERN):
        if option is not BUDGET_LEVEL:
            topics.setdefault(option.topic, []).extend(controls_of(option))
    usual = {
        "Cuts and levels": ["cut", "marker", "basis", options.REFERENCE.name, "floor"],
        "File options": ["mapping_file", *fields_of(options.READ), "save_mapping"],
        "Limits": ["limits", "mask_files"],
        "Job": ["job_file", "save_job"],
    }
    return usual, {topic: [*names, *_BESIDE.get(topic, ())] for topic, names in topics.items()}


def controls_of(option: Option[Any]) -> list[str]:
    """The field of an option that is typed, and the button for any table that may stand in its place."""
    return [*fields_of([option]), *([TABLES[option]] if option in TABLES else [])]


def label_of(name: str) -> str:
    """A control's label without its unit."""
    return UPLOADS[name][0] if name in UPLOADS else str(Form.param[name].label).partition(" (")[0]


def controls_by_flag() -> dict[str, str]:
    """For each option of a job, the name of the control that sets it."""
    return {option.flag: ROLES.get(option, field_of(option)) for option in options.job_options()}


def _objects(option: Option[Any]) -> dict[str, str]:
    unset = {option.unset.capitalize(): UNSET} if option.default is None else {}
    return unset | {option.kind.label_of(word): word for word in option.kind.choices}


def _parameter(option: Option[Any]) -> param.Parameter:
    """A list to pick from, or a text field whose hint gives an example or says what leaving it empty means."""
    if option.kind.choices:
        return param.Selector(
            default=option.default or UNSET, objects=_objects(option), label=option.title, doc=option.about
        )
    return Text(*field_texts(option))


follow_options()
