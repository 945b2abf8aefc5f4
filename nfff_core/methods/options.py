"""The options that several methods share."""

from typing import Any

from nfff_core.model.checks import TINY
from nfff_core.model.kinds import Bodies, Choice, Count, Number, Numbers, OrWord, Probes
from nfff_core.model.options import Option

TRANSFORMATION, PROBE_DETAILS, SOLVER_DETAILS = "Transformation", "Probe details", "Solver"
SHAPE = "Shape and echoes"
"""The topics that options stand under."""

SPHERES = Bodies("X,Y,Z,R", (4,), "the centre x, y, z and a positive radius, in metres", lambda *ball: ball[3] > 0)

RADIUS = Option[float | None](
    "radius",
    Number(TINY, unit="m"),
    None,
    "Antenna radius",
    "The radius of the minimum sphere or cylinder round the antenna, or on a plane that of its aperture.",
    TRANSFORMATION,
    "from the data",
)
CENTER = Option[Any](
    "center",
    Numbers("X,Y,Z", (3,), "three numbers x, y, z in metres"),
    None,
    "Antenna centre x, y, z",
    "Where the antenna is, in the scan's coordinates; the pattern's phase still refers to the origin.",
    TRANSFORMATION,
    "usually the origin",
)
PROBE = Option[Any](
    "probe",
    Probes(),
    None,
    "Probe",
    "The probe to correct for: dipole, huygens, WR90, rectangular:AxB, circular:D, or a file with a pattern, a solution "
    "or dipoles; with CHANNEL= before each if the channels differ.",
    PROBE_DETAILS,
    "an ideal dipole",
)
IMBALANCE = Option[Any](
    "imbalance",
    OrWord(
        Numbers(
            "DB,DEG",
            (2,),
            "the second channel's gain as two numbers, in dB and degrees",
            lambda *gain: max(map(abs, gain)) < 400,
            "dB, °",
        ),
        "auto",
    ),
    None,
    "Channel imbalance",
    "The second channel's gain over the first's; auto finds it at a sphere's poles.",
    PROBE_DETAILS,
)
TIME_CONVENTION = Option(
    "time_convention",
    Choice(("+jwt", "-iwt")),
    "+jwt",
    "Time convention",
    "That of the file, which is +jwt from a network analyser. The wrong one mirrors the pattern.",
    TRANSFORMATION,
)
MODES = Option[int | None](
    "modes",
    Count(1, 20_000),
    None,
    "Mode count",
    "The highest mode order: n on a sphere or cylinder, and on a plane k_t in steps of 2 pi over the scan's width.",
    TRANSFORMATION,
    "from the data",
)
POSITIONS = Option(
    "positions",
    Choice(("actual", "nominal", "distance-only")),
    "actual",
    "Positions",
    "Nominal ignores the position errors, as a classical transformation does, and distance-only corrects z, rho or r alone.",
    TRANSFORMATION,
)
THIN = Option(
    "thin", Number(0, unit="m"), 0.0, "Thinning", "Points closer together than this are dropped.", TRANSFORMATION
)
TRIM = Option(
    "trim",
    Number(0, unit="m"),
    0.0,
    "Edge trim",
    "Points closer to the scan's edge than this are dropped.",
    TRANSFORMATION,
)
ECHO = Option[Any](
    "echo",
    OrWord(SPHERES, "auto", "filter"),
    None,
    "Echoes x, y, z, r",
    "A scatterer to fit and leave out; auto searches for them, and filter keeps only the modes that the antenna's radius allows.",
    SHAPE,
)
SOLVER = Option(
    "solver",
    Choice(("auto", "direct", "cg", "lsqr", "gmres")),
    "auto",
    "Solver",
    "Direct is the classical FFT or quadrature on a regular grid, and the others are least squares.",
    SOLVER_DETAILS,
)
ACCURACY = Option(
    "accuracy", Number(1e-13, 0.1), 1e-5, "Accuracy", "The relative accuracy of the fast field sums.", SOLVER_DETAILS
)
TOLERANCE = Option[float | None](
    "tolerance",
    Number(1e-15, 0.1),
    None,
    "Tolerance",
    "The relative residual of the normal equations at which to stop.",
    SOLVER_DETAILS,
    "from the accuracy and the data",
)
MAX_ITERATIONS = Option[int | None](
    "max_iterations",
    Count(1, 1_000_000),
    None,
    "Most iterations",
    "The most iterations of the cross-validation, and of the final fit.",
    SOLVER_DETAILS,
    "300; 100 for a located antenna; up to 1000 for sources",
)
REGULARIZATION = Option[float | None](
    "regularization",
    Number(0, 1e3),
    None,
    "Regularisation",
    "Tikhonov regularisation, relative to the strongest modes. 0 turns it off.",
    SOLVER_DETAILS,
    "by cross-validation",
)
HOLDOUT = Option(
    "holdout",
    Number(0, 0.3),
    0.03,
    "Cross-validation share",
    "The share of the points left out for cross-validation, which chooses the regularisation and the mode count. 0 skips it.",
    SOLVER_DETAILS,
)
WEIGHTS = Option(
    "weights",
    Choice(("area", "uniform")),
    "area",
    "Weights",
    "Whether a sample counts by the area that it stands for, or all count alike.",
    SOLVER_DETAILS,
)
SEED = Option(
    "seed",
    Count(0, 2**63 - 1),
    0,
    "Seed",
    "Picks the points for cross-validation, the draws for the estimated error and the error bars, and the starts of a phase retrieval.",
    SOLVER_DETAILS,
)

PREPARING = (PROBE, IMBALANCE, POSITIONS, THIN, TRIM)
"""The options that act on the readings before a method sees them."""
LEAST_SQUARES = (SOLVER, ACCURACY, TOLERANCE, MAX_ITERATIONS, REGULARIZATION, HOLDOUT, WEIGHTS)
"""The options that steer a least-squares fit."""
ORIGIN = (0.0, 0.0, 0.0)
