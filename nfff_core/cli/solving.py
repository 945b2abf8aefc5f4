"""The options that say how a scan is transformed. Their names are the keywords of `transform`."""

from pathlib import Path
from typing import Annotated, Any

from nfff_core.cli import options
from nfff_core.cli.options import option, probe_option, with_options
from nfff_core.typed import from_texts


def _one(metavar: str, text: str, kind: Any = str) -> Any:
    return Annotated[kind | None, option(metavar, text)]


_OPTIONS = {
    "method": _one("NAME", "auto, planar, cylindrical, spherical, sources, nonredundant or equivalence."),
    "radius": _one("R", "Of the sphere, cylinder or aperture that holds the antenna."),
    "center": _one("X,Y,Z", "Its centre. Default: the origin."),
    "modes": _one("N", "The highest mode order. Default: from the data."),
    "probe": _one("[CHANNEL=]NAME|FILE", options.PROBE_HELP, list[str]),
    "imbalance": _one("DB,DEG|auto", "The second channel's gain over the first's."),
    "box": _one("X0,Y0,Z0,X1,Y1,Z1", "The antenna's shape: a box, or a plate if flat.", list[str]),
    "cylinder": _one("X,Y,Z,R,H", "Or a cylinder along z.", list[str]),
    "sphere": _one("X,Y,Z,R", "Or a sphere.", list[str]),
    "mesh": _one("FILE", "Or STL, OBJ or PLY. Shapes can be repeated and mixed.", list[Path]),
    "mesh_unit": _one("UNIT", "m (default), cm, mm, um or in."),
    "unknowns": _one("NAME", "currents (default), electric, magnetic, spectra or harmonics."),
    "echo": _one(
        "X,Y,Z,R|auto|filter",
        "A scatterer to fit and leave out; a search for them; or, with --radius, a mode filter.",
        list[str],
    ),
    "operator": _one("NAME", "For sources: auto, dense, direct, spherical or multilevel."),
    "levels": _one("N", "Of the multilevel operator. Default: the fastest.", int),
    "buffer": _one("N", "Its buffer boxes. Default: from the accuracy.", int),
    "rounded_cylinder": options.RoundedCylinder,
    "ellipsoid": options.Ellipsoid,
    "double_bowl": options.DoubleBowl,
    "bandwidth": options.Bandwidth,
    "oversampling": options.Oversampling,
    "retained": _one("P[,Q]", "Half of the samples that interpolate each way. Default 10."),
    "recovery": _one("NAME", "auto, svd, iterative or least-squares."),
    "snr": _one("DB|auto", "The strongest sample over the noise. This and the next seven ask for error bars."),
    "amplitude_error": _one("DB", "The standard deviation of each reading's level."),
    "phase_error": _one("DEG", "That of its phase."),
    "position_error": _one("L", "That of the probe's position, on each axis."),
    "probe_error": _one("DB", "Of the probe's pattern: up to 3 for plus or minus that, or a level such as -40."),
    "polarization_error": _one("DB", "The level of the probe's unknown cross-polar part, such as -40."),
    "alignment_error": _one("DEG", "The standard deviation of the probe's mounting about each axis."),
    "terms": options.Terms,
    "noise_model": _one("NAME", "additive (default), or magnitude for Qureshi's eq. 15."),
    "budget_level": options.BudgetLevel,
    "realizations": _one("N", "How many draws the random errors share. Default 24, or down to 8 if slow.", int),
    "phase_reference": _one(
        "NAME", "Shared as the scan says (auto), by none, by each point, channel or surface, or by all."
    ),
    "retrieval": _one("NAME", "Of missing phases: search (default), or nlcg for conjugate gradients."),
    "starts": _one("N", "Of that retrieval. Default: 8, and more until two agree.", int),
    "start": _one("FILE", "An approximate pattern, as one of those starts.", Path),
    "positions": _one("NAME", "actual; or, to ignore errors, nominal or distance-only."),
    "solver": _one("NAME", "auto, direct, cg, lsqr or gmres."),
    "accuracy": _one("X", "Of the fast operator. Default 1e-5.", float),
    "tolerance": _one("X", "The residual at which to stop. Default: from the data.", float),
    "max_iterations": _one("N", "The limit for each fit. Default 300; 1000 for sources.", int),
    "regularization": _one("X", "The ridge. Default: from the data.", float),
    "holdout": _one("X", "The share of points that test the fit. Default 0.03.", float),
    "weights": _one("NAME", "area or uniform."),
    "period": _one("L[,L]", "Of plane waves in x, y or of cylindrical waves in z."),
    "thin": _one("L", "Drop points closer together than this."),
    "trim": _one("L", "Drop points closer to the scan's edge than this."),
    "seed": _one("N", "Picks all that is random. Default 0.", int),
}


def _keywords(given: dict[str, Any]) -> dict[str, Any]:
    return from_texts(
        given | {"probe": probe_option(given["probe"])},
        lambda name: "--term" if name == "terms" else f"--{name.replace('_', '-')}",
    )


solves = with_options("options", _OPTIONS, _keywords)
