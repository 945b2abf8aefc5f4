"""The options that describe a reflector. They import no NumPy, so that the command's help is instant."""

from typing import Any

from nfff_core.model.checks import TINY
from nfff_core.model.kinds import Files, Kind, Number, Numbers
from nfff_core.model.options import Option

REFLECTOR = "The reflector"
_LENGTH = Number(TINY, 1e9, "m")


def _option(name: str, kind: Kind, label: str, about: str, unset: str = "none") -> Option[Any]:
    return Option(name, kind, None, label, about, REFLECTOR, unset)


# fmt: off
FOCAL_LENGTH = _option("focal_length", _LENGTH, "Focal length", "That of the paraboloid, whose axis points along +z.")
DIAMETER = _option("diameter", _LENGTH, "Diameter of the dish", "That of its rim, as seen along the axis.")
VERTEX = _option("vertex", Numbers("X,Y,Z", (3,), "three lengths"), "Vertex x, y, z",
                 "The paraboloid's vertex, in the scan's coordinates.")
APERTURE_OFFSET = _option("aperture_offset", Numbers("X,Y", (2,), "two lengths"), "Aperture's offset x, y",
                          "For an offset dish: from the paraboloid's axis to the centre of the rim.", "0,0")
BLOCKAGE = _option("blockage", Number(0, 1e9, "m"), "Blocked diameter",
                   "That of the shadow of a feed or a subreflector, which is left out.", "from the field")
GOLDEN = _option("golden", Files(), "Golden dish",
                 "The scan, pattern or solution of a perfect or a golden dish in the same place, to subtract.")
# fmt: on
REQUIRED = (FOCAL_LENGTH, DIAMETER, VERTEX)
SURFACE = (*REQUIRED, APERTURE_OFFSET, BLOCKAGE, GOLDEN)
"""The options of a surface map, whose names are the keywords of `surface_error`."""
