"""The words that the options for reading a file may take. Their flags and the readers both follow these."""

from nfff_core.model.units import ANGLE, LENGTH

READING_CHOICES = {
    "length_unit": tuple(LENGTH),
    "angle_unit": tuple(ANGLE),
    "holds": ("scan", "pattern"),
    "surface": ("planar", "spherical"),
    "pairs": ("re,im", "db,deg", "mag,deg"),
    "axis": ("z", "-z", "x", "-x", "y", "-y"),
}
