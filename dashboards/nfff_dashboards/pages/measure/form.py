"""Measure's settings, as a visitor types and picks them."""

from typing import Any

import param

from nfff_core.analysis.pictures import QUANTITIES
from nfff_core.analysis.views import GRIDS
from nfff_core.error_budget import TERMS
from nfff_core.formats.mapping import OPTION_CHOICES
from nfff_core.probes.named import WR_INCHES
from nfff_core.settings import CHOICES, ERROR_OPTIONS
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
    # fmt: off
    example = _choice("Scan", [], "A simulated example, or the file that you opened.")
    frequency = Text("Frequency (Hz, or as 2.4GHz)", "from the file", "Supplies the frequency, or picks one of the file's.")
    radius = Text("Antenna radius (m, or as 120mm)", "from the data", "Of the sphere, cylinder or aperture that holds it.")
    probe = _choice("Probe", dict(PROBES), "The probe to correct for. Its pattern can also come from a file.")
    probe_size = Text("Its inner size (m, or with mm)", "as 22.86mmx10.16mm, or 23mm", "The two sides, or the diameter.")
    second_probe = _choice("Second channel's probe", {"The same": "same"} | PROBES, "If the channels have different probes.")
    imbalance = Text("Channel imbalance (dB, °)", "none; or auto", "The second channel's gain; auto uses a sphere's poles.")
    center = Text("Antenna centre x, y, z (m)", "0, 0, 0", "Where the antenna is, in the scan's coordinates.")
    modes = Text("Mode count (N)", "automatic", "The highest order of the expansion.")
    method = _choice("Method", list(CHOICES["method"]), "The expansion; auto finds it from the positions.")
    positions = _choice("Positions", list(CHOICES["positions"]), "Choose nominal to see what ignoring the errors would cost.")
    time_convention = _choice("Time convention", list(CHOICES["time_convention"]), "That of the file's readings.")
    box = Text("Box x0, y0, z0, x1, y1, z1 (m)", "no box", "Holds the antenna; a flat one is a plate. Put ; between several.")
    cylinder = Text("Cylinder x, y, z, r, h (m)", "no cylinder", "Its centre, radius and height along z.")
    sphere = Text("Sphere x, y, z, r (m)", "no sphere", "Its centre and radius.")
    meshes = _choice("Meshes", {"None": "none"}, "The mesh files that you opened.")
    mesh_unit = _choice("Their unit", list(CHOICES["mesh_unit"]), "Mesh files do not state one.")
    unknowns = _choice("Unknowns", list(CHOICES["unknowns"]), "Currents on the shape, or the far fields of its boxes.")
    echo = Text("Echoes x, y, z, r (m)", "none; or auto, or filter", "Scatterers to leave out, with ; between them.")
    off = Text("Switch off", "a part's name, or a box", "Those sources leave the pattern. Put ; between several.")
    rounded_cylinder = Text("Rounded cylinder H, A (m)", "as it was planned", "The height without the caps, and the radius.")
    ellipsoid = Text("Or ellipsoid H, A (m)", "as it was planned", "The height and the radius.")
    double_bowl = Text("Or double bowl A, C1, C2 (m)", "as it was planned", "The radius, and the depths of the two bowls.")
    bandwidth = Text("Bandwidth χ′", "from the size", "As it was planned.")
    oversampling = Text("Oversampling χ", "1.2", "As it was planned.")
    retained = Text("Retained p, q", "10", "Half of the samples that interpolate along a parallel and a meridian.")
    recovery = _choice("Recovery", list(CHOICES["recovery"]), "Of displaced samples; auto chooses from the positions.")
    phase_reference = _choice("Phase reference", list(CHOICES["phase_reference"]), "Which readings share one.")
    retrieval = _choice("Retrieval", list(CHOICES["retrieval"]), "nlcg is the paper's nonlinear conjugate gradients.")
    starts = Text("Starts", "8, and more until two agree", "Independent starts of the retrieval.")
    snr = Text("SNR (dB)", "not assessed; or auto", "The strongest sample over the noise. auto finds it from the residual.")
    amplitude_error = Text("Amplitude error (dB)", "not assessed", "The standard deviation of each reading's level.")
    phase_error = Text("Phase error (°)", "not assessed", "The standard deviation of each reading's phase.")
    position_error = Text("Position error (m, or as 50um)", "not assessed", "The standard deviation on each axis.")
    probe_error = Text("Probe pattern error (dB)", "as 0.1, or -40", "Up to 3 for plus or minus that, or a level.")
    polarization_error = Text("Probe cross-polar (dB)", "as -40", "The level of its unknown cross-polar part.")
    alignment_error = Text("Probe alignment (°)", "not assessed", "The standard deviation about each axis.")
    noise_model = _choice("Noise model", list(CHOICES["noise_model"]), "Magnitude is Qureshi's eq. 15.")
    terms = Text("Further terms (dB)", "as leakage=-60,drift=0.05", f"Any of {', '.join(TERMS)}.")
    budget_level = Text("Side lobe's level (dB)", "-30", "The budget is given at the peak and at this level.")
    current = _choice("Currents", {"As fitted": "fitted", "Love's": "love"}, "Love's are the fields on a closed surface.")
    current_kind = _choice("Of", {"Both kinds": "both", "Electric": "j", "Magnetic": "m"}, "Z0 J and M share one scale.")
    image_size = Text("Cube's side (m)", "from the antenna", "Of the volume that is imaged, about the antenna centre.")
    delay = Text("Delay to the antenna (s, or as 12ns)", "add powers", "With it the frequencies' fields add, which is sharper.")
    incident = Text("Incident amplitude (V/m)", "1", "Of the plane wave. The scan holds the scattered field alone.")
    cut = Text("Cut at φ (°)", "through the peak", "The plane of the first cut.")
    basis = _choice("Polarisation", _BASES, "The two components that are drawn.")
    reference = Text("Co-polar direction (°)", "from the peak", "Ludwig's reference angle, from x towards y.")
    floor = param.Integer(-60, bounds=(-120, -20), step=20, label="Lowest level (dB)", doc="How far down the plots reach.")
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
    # fmt: on


NAMES = [name for name in Form.param if name != "name"]
FOR_READING = (
    *("columns", "length_unit", "angle_unit", "distance", "polarization"),
    *("axis", "field_axes", "surface", "pairs", "dimensions", "block"),
)
UPLOADS = {
    "mapping_file": ("Open a saved mapping", "The file options that were saved for this range."),
    "mesh_files": ("Open meshes", "STL, OBJ or PLY files of the antenna's surface."),
    "start_file": ("Open a pattern to start from", "An approximate pattern, as one of the retrieval's starts."),
    "probe_file": ("Open a probe file", "A pattern, a solution or a table of dipoles."),
    "second_probe_file": ("Open its probe file", "The second channel's pattern, solution or table of dipoles."),
    "standard_file": ("Open the standard horn", "Its scan, pattern or solution, from the same set-up."),
    "against_file": ("Open a pattern to compare", "Adds the error level against it to the figures."),
}
GROUPS = {
    "File options": ("mapping_file", *FOR_READING, "save_mapping"),
    "Probe details": ("probe_file", "second_probe", "second_probe_file", "imbalance"),
    "Shape and echoes": ("box", "cylinder", "sphere", "mesh_files", "meshes", "mesh_unit", "unknowns", "echo", "off"),
    "Non-redundant scan": (
        "rounded_cylinder",
        "ellipsoid",
        "double_bowl",
        "bandwidth",
        "oversampling",
        "retained",
        "recovery",
    ),
    "Without phase": ("phase_reference", "retrieval", "starts", "start_file"),
    "Error bars": (*ERROR_OPTIONS, "noise_model"),
    "Transformation": ("center", "modes", "method", "positions", "time_convention"),
    "Gain and comparison": (
        *("probe_gain", "incident_power", "accepted_power", "efficiency", "reflection"),
        *("standard_file", "standard_gain", "standard_reflection", "against_file"),
    ),
    "Turn and move": ("origin", "rotate"),
}
"""The controls that start folded away."""
