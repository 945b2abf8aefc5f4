"""The options of equivalent sources."""

from typing import Any

from nfff_core.methods.options import SHAPE, SOLVER_DETAILS, SPHERES
from nfff_core.model.kinds import Bodies, Choice, Count, Files
from nfff_core.model.options import Option, Settings
from nfff_core.model.units import LENGTH

BOX = Option[Any](
    "box",
    Bodies(
        "X0,Y0,Z0,X1,Y1,Z1",
        (6,),
        "two opposite corners x0, y0, z0, x1, y1, z1 in metres, which differ along two axes or three",
        lambda *corners: sum(low != high for low, high in zip(corners[:3], corners[3:])) >= 2,
    ),
    None,
    "Box x0, y0, z0, x1, y1, z1",
    "A box that holds the antenna, or a plate if it is flat; shapes can be repeated and mixed.",
    SHAPE,
)
CYLINDER = Option[Any](
    "cylinder",
    Bodies(
        "X,Y,Z,R,H",
        (5,),
        "the centre x, y, z, a positive radius and a positive height along z, in metres",
        lambda *body: min(body[3:]) > 0,
    ),
    None,
    "Cylinder x, y, z, r, h",
    "A cylinder along z that holds the antenna: its centre, radius and height.",
    SHAPE,
)
SPHERE = Option[Any](
    "sphere", SPHERES, None, "Sphere x, y, z, r", "A sphere that holds the antenna: its centre and radius.", SHAPE
)
MESH = Option[Any](
    "mesh",
    Files(repeated=True),
    None,
    "Meshes",
    "A surface round the antenna, as an STL, OBJ or PLY file; in Python also as (vertices, triangles).",
    SHAPE,
)
"""By the time a method reads this option, its files have been opened as a tuple of `Part`s."""
MESH_UNIT = Option(
    "mesh_unit",
    Choice(tuple(LENGTH)),
    "m",
    "Their unit",
    "The length unit of the mesh files, which do not state one.",
    SHAPE,
    needs=("mesh",),
)
UNKNOWNS = Option(
    "unknowns",
    Choice(("currents", "electric", "magnetic", "spectra", "harmonics")),
    "currents",
    "Unknowns",
    "Both kinds of current on the shape or one alone, or the plane-wave spectra or spherical harmonics of boxes along it.",
    SHAPE,
)
OPERATOR = Option(
    "operator",
    Choice(("auto", "dense", "direct", "spherical", "multilevel")),
    "auto",
    "Operator",
    "How the field of equivalent sources is summed; auto takes the fastest.",
    SOLVER_DETAILS,
)
LEVELS = Option[int | None](
    "levels",
    Count(1, 12),
    None,
    "Levels",
    "The levels of the multilevel operator's octrees.",
    SOLVER_DETAILS,
    "the fastest",
)
BUFFER = Option[int | None](
    "buffer",
    Count(1, 8),
    None,
    "Buffer boxes",
    "The boxes that lie between two that exchange plane waves in the multilevel operator.",
    SOLVER_DETAILS,
    "from the accuracy",
)
BODIES = (BOX, CYLINDER, SPHERE)
SOURCE_OPTIONS = (*BODIES, MESH, MESH_UNIT, UNKNOWNS, OPERATOR, LEVELS, BUFFER)


def has_shape(settings: Settings) -> bool:
    return any(settings[option] for option in (*BODIES, MESH))
