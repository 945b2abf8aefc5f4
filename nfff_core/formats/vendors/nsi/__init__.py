"""NSI2000's text listings of near and far fields, in dB and degrees and with the time convention exp(+jwt)."""

import re

from nfff_core.formats.mapping import Mapping
from nfff_core.formats.tables.sheet import Sheet
from nfff_core.formats.vendors.nsi.far_field import pattern_of
from nfff_core.formats.vendors.nsi.listing import MARK, blocks_of
from nfff_core.formats.vendors.nsi.near_field import scan_of
from nfff_core.model.errors import InputError


def matches(head: str) -> bool:
    return MARK in head.lower()


def resembles(head: str) -> bool:
    return bool(re.search(r"nsi2000 v\d", head.lower()) and re.match(r"\W*(near|far).field", head.lower()))


def read(text: str, mapping: Mapping) -> Sheet:
    """A listing of the near field is a scan, and one of the far field is a pattern."""
    blocks = blocks_of(text)
    if len(kinds := {bool(re.match(r"\W*far", block.title)) for block in blocks}) > 1:
        raise InputError("It lists both the near and the far field. Save each as a file of its own.")
    return pattern_of(blocks, mapping) if kinds.pop() else scan_of(blocks, mapping)
