"""NSI2000's text listings of near and far fields, in dB and degrees and with the time convention exp(+jwt).

A near field may be planar, cylindrical or spherical. A far field may be on Az/El, El/Az, Th-Phi or Kx/Ky, in L2, L3 or circular
components with any Tau. The real samples are planar and spherical, in Az/El and Th-Phi; the rest is tested on files made from
its definition. The spherical sample's far field has 18.61 dBi against its header's 18.57, and the planar one agrees with the
transformation of its scan to -63 dB within 15 degrees.

`listing` splits the text into blocks, of which `near_field` makes a scan and `far_field` a pattern.
"""

import re
from dataclasses import replace

from nfff_core.formats.mapping import Mapping
from nfff_core.formats.tables.sheet import Sheet
from nfff_core.formats.vendors.nsi.far_field import pattern_of
from nfff_core.formats.vendors.nsi.listing import MARK, STAMP, blocks_of, normalised
from nfff_core.formats.vendors.nsi.near_field import scan_of
from nfff_core.model.errors import InputError


def matches(head: str) -> bool:
    """Whether the start of a file has the words with which NSI2000 announces its rows."""
    return "starts" in head.lower() and MARK in normalised(head)


def resembles(head: str) -> bool:
    """Whether a file starts with the title of a near or a far field, and names NSI2000's version."""
    return bool(re.match(r"\W*(near|far).field", head.lower())) and STAMP in normalised(head)


def read(text: str, mapping: Mapping) -> Sheet:
    """A listing of the near field is a scan, and one of the far field is a pattern."""
    blocks = blocks_of(text)
    if len({block.is_far_field for block in blocks}) > 1:
        raise InputError("It lists both the near and the far field. Save each as a file of its own.")
    are_labelled = len({block.column_line for block in blocks}) == len(blocks)
    if any(block.has_several_frequencies for block in blocks) and not are_labelled:
        raise InputError(
            "Its header selects several frequencies, and no block says which it holds. List one at a time."
        )
    sheet = pattern_of(blocks, mapping) if blocks[0].is_far_field else scan_of(blocks, mapping)
    return replace(sheet, warnings=(*sheet.warnings, *(text for block in blocks for text in block.warnings)))
