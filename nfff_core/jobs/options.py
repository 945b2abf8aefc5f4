"""The options for reading a file, moving its pattern, finding its figures and reporting them, each declared once.

With those of the transformation they are a job's. Their flags, their controls and the manual's tables follow from here, so this module
imports no NumPy.
"""

from typing import Any

from nfff_core.methods.options import TIME_CONVENTION
from nfff_core.model.checks import TINY
from nfff_core.model.choices import READING_CHOICES
from nfff_core.model.kinds import (
    Choice,
    Count,
    Files,
    Kind,
    Number,
    Numbers,
    Parts,
    Series,
    Turns,
    Words,
)
from nfff_core.model.options import Option
from nfff_core.run.array_options import ARRAY
from nfff_core.run.gain_options import OF_THE_ANTENNA, OF_THE_STANDARD, STANDARD, STANDARD_PROBE
from nfff_core.run.options import all_options
from nfff_core.run.surface_options import SURFACE

READING, MOVING, COMPARING = "Saying what a file does not", "Turn and move", "Figures and comparison"
REPORTING = "The report"
_FROM_THE_FILE = "from the file"


def _reading(name: str, kind: Kind, label: str, about: str, unset: str = _FROM_THE_FILE) -> Option[Any]:
    return Option(name, kind, None, label, about, READING, unset)


def _cover(name: str, label: str, about: str, unset: str = "none") -> Option[Any]:
    return Option(name, Words("TEXT"), None, label, about, REPORTING, unset)


# fmt: off
FREQUENCIES = _reading("frequency", Series("F", "Hz"), "Frequency",
                       "The frequency, as 2.4GHz, if the file lacks it. If the file has several, this picks among them.")
HOLDS = _reading("holds", Choice(READING_CHOICES["holds"], ("A near-field scan", "A far-field pattern")), "The file holds",
                 "A near-field scan or a far-field pattern, for a table of angles that does not say which.")
COLUMNS = _reading("columns", Words("ROLE=COLUMN,...", "x_mm=2,ex_db=Amp"), "Columns",
                   "Which column is which, by name or number: x_mm=2,ex_db=Amp. Or all roles in order.")
READ = (
    FREQUENCIES,
    HOLDS,
    COLUMNS,
    _reading("length_unit", Choice(READING_CHOICES["length_unit"]), "Length unit", "For lengths that have no unit."),
    _reading("angle_unit", Choice(READING_CHOICES["angle_unit"]), "Angle unit", "For angles and phases that have no unit."),
    _reading("distance", Number(TINY, 1e12, "m"), "Distance", "The probe's z, rho or r, where the file lacks it."),
    _reading("polarization", Words("[LABEL=]NAME,...", "y, or x,y, or H=x,V=y"), "Polarisation of the readings",
             "x, y, z, theta or phi: for each file, or each label of a polarisation column."),
    _reading("beams", Words("NAME,...", "left,centre,right"), "Beams of the files",
             "States or ports measured on the same points: a name for each file, or for each S-parameter."),
    _reading("axis", Choice(READING_CHOICES["axis"]), "The antenna looks along",
             "The file's axis that the antenna looks along. It becomes +z."),
    _reading("field_axes", Words("A,B,C", "x,-z,y"), "Field axes",
             "The field components along the positions' x, y and z, as x,-z,y."),
    _reading("surface", Choice(READING_CHOICES["surface"]), "Surface of a TICRA cut",
             "The surface on which a TICRA near-field cut lies."),
    _reading("pairs", Choice(READING_CHOICES["pairs"]), "Pairs of columns",
             "What two columns hold that are headed by a frequency alone, or that have no titles in an analyser's CSV."),
    _reading("dimensions", Words("NAME,NAME", "y,x"), "Axes of a MATLAB array",
             "The vectors along the axes of a MATLAB array, as y,x."),
    _reading("block", Count(1, 1e9), "Block or sheet", "The number of the block or sheet to read, of several.", "the first"),
    _reading("parameter", Words("S21[,S31]"), "S-parameter", "The one that holds the readings, or one for each polarisation.", "S21"),
    _reading("names", Words("PATTERN", "scan_{x_mm}_{y_mm}"), "Pattern of the files' names",
             "How the names of an analyser's files give their positions, as scan_{x_mm}_{y_mm}."),
    _reading("steps", Words("AXIS=STEP,...", "x=21*12mm,y=21*12mm"), "Steps of the grid",
             "The grid of readings with no positions, fastest axis first: x=21*12mm,y=21*12mm[,serpentine]."),
    TIME_CONVENTION,
)

OFF = Option[Any]("off", Parts(), None, "Switch off", "A part of the antenna, or a box, whose sources leave the pattern.", MOVING)
ORIGIN = Option[Any]("origin", Numbers("X,Y,Z", (3,), "three lengths"), None, "Phase origin x, y, z",
                     "The point that the pattern's phase refers to.", MOVING, "0,0,0")
ROTATE = Option[Any]("rotate", Turns(), None, "Turn the antenna",
                     "Turns about fixed axes, in order, after any new origin: z:30,y:90.", MOVING)
PATTERN = (OFF, ORIGIN, ROTATE)

REFERENCE = Option[Any]("reference", Number(-360, 360, "°"), None, "Co-polar direction",
                        "Ludwig's reference angle, from x towards y.", COMPARING, "from the peak")
AGAINST = Option[Any]("against", Files(), None, "Pattern to compare", "Another pattern, for the error level against it.", COMPARING)
AGAINST_HOLDS = Option[Any]("against_holds", Choice(("scan", "pattern"), ("A scan like this one", "A far-field pattern")), None,
                            "The file to compare holds",
                            "A scan that is read and transformed just as this one is, or a far-field pattern.",
                            COMPARING, _FROM_THE_FILE)
FIGURES = (REFERENCE, AGAINST, AGAINST_HOLDS, *OF_THE_ANTENNA, STANDARD, STANDARD_PROBE, *OF_THE_STANDARD)

TITLE = _cover("title", "Antenna's name", "The title of an .html report.", "the file's name")
COVER = (
    TITLE,
    _cover("measured_by", "Operator", "Who measured it, for the report."),
    _cover("date", "Date of the measurement", "When it was measured, for the report."),
    _cover("notes", "Notes", "Remarks for the report."),
)
PLOTTED = Option[Any]("plotted", Series("F", "Hz"), None, "Frequencies to plot", "The frequencies that the report plots.", REPORTING,
                      "up to five, spread over the band")
MATCH = Option("match", Choice(("scaled", "absolute"), ("Scaled to fit", "As they are")), "scaled", "Compared patterns",
               "Whether a compared pattern is multiplied by the complex factor that fits best.", REPORTING)
REPORT = (*COVER, PLOTTED, MATCH)
# fmt: on

DIAGNOSING: dict[str, tuple[Option[Any], ...]] = {"array": ARRAY, "reflector": SURFACE}
"""The options of each diagnosis of the antenna, under its table."""


def transforming() -> list[Option[Any]]:
    """The options of the transformation that are registered now, without the two that also say how to read a file."""
    return [option for option in all_options() if option.name not in (FREQUENCIES.name, TIME_CONVENTION.name)]


def sections() -> dict[str, list[Option[Any]]]:
    """A job's options under the tables of its file. No two have the same name."""
    tables = {"read": READ, "transform": transforming(), "pattern": PATTERN, "figures": FIGURES}
    return {title: list(options) for title, options in {**tables, **DIAGNOSING, "report": REPORT}.items()}


def job_options() -> list[Option[Any]]:
    """Every option that a job can have."""
    return [option for options in sections().values() for option in options]
