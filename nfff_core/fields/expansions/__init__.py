"""Ways to write an antenna's field as a sum of modes.

`base` has the interface, and `spherical` is its simplest case. `periodic` is what `planar` and `cylindrical` share.
`radiation` turns dipoles into spherical waves, and `inward_truncation` ends a sum at points inside the scanned surface.
"""

from nfff_core.fields.expansions.base import Expansion, Request
from nfff_core.fields.expansions.cylindrical import CylindricalWaves
from nfff_core.fields.expansions.planar import PlaneWaves
from nfff_core.fields.expansions.spherical import SphericalWaves

EXPANSIONS: dict[str, type[Expansion]] = {kind.name: kind for kind in (PlaneWaves, CylindricalWaves, SphericalWaves)}

__all__ = ["EXPANSIONS", "CylindricalWaves", "Expansion", "PlaneWaves", "Request", "SphericalWaves"]
