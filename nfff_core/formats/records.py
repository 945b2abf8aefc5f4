"""A pattern's assessments and valid directions, carried in the comments of another tool's format.

The record is JSON, deflated and in base 64, so that no program takes a word of it for a keyword or a number. It is cut into
pieces that each follow the `_MARK`, on lines that the format leaves free for text.
"""

import base64
import json
import re
import zlib
from dataclasses import replace

import numpy as np
import scipy
import xarray as xr

from nfff_core.formats.tables.sheet import Sheet
from nfff_core.geometry.surfaces import direction
from nfff_core.model.assessment import assessments_of, parsed_assessment, stored_assessments, with_assessments
from nfff_core.model.basics import Array

RECORD = "record"
"""The record's key among a sheet's attributes."""
_MARK = "nfff-record:"
_PIECE = re.compile(rf"{_MARK}(\S*)")
_PIECE_LENGTH = 64
"""The characters in a piece. With its mark and a cut's title, that stays within the 132 of TICRA's text lines."""
_LONGEST = 500_000_000
"""The most bytes that a record may inflate to. The largest pattern's record is shorter."""
_SAME_DIRECTION = 1e-5
"""Directions match within this many radians. The formats keep their angles more exactly."""
_DAMAGED = (
    f"The lines marked {_MARK} are damaged, so the pattern's checks and its valid directions are lost. "
    "Export it again, or open it as .csv or .nc."
)


def record_lines(pattern: xr.Dataset) -> list[str]:
    """The pieces of a pattern's record; none if it has no assessment and every direction is valid."""
    assessments = assessments_of(pattern)
    if not stored_assessments(pattern) and pattern.valid.all():
        return []
    record = {
        "frequency": pattern.frequency.values.tolist(),
        "assessment": [assessment.to_json() for assessment in assessments],
        "theta": pattern.theta.values.tolist(),
        "phi": pattern.phi.values.tolist(),
        "is_grid": pattern.theta.dims != pattern.phi.dims,
        "valid": [np.packbits(valid).tobytes().hex() for valid in pattern.valid.values],
    }
    text = base64.b64encode(zlib.compress(json.dumps(record).encode(), 9)).decode()
    return [_MARK + text[start : start + _PIECE_LENGTH] for start in range(0, len(text), _PIECE_LENGTH)]


def without_record(text: str) -> tuple[str, str]:
    """A file's text without the record's pieces, and the record that they make. Each line keeps its number."""
    return (_PIECE.sub("", text), "".join(_PIECE.findall(text))) if _MARK in text else (text, "")


def with_record(sheet: Sheet, record: str) -> Sheet:
    """The sheet with the `record` among its attributes, if there is one."""
    return replace(sheet, attrs=sheet.attrs | {RECORD: record}) if record else sheet


def restore_record(pattern: xr.Dataset, record: str) -> xr.Dataset:
    """The pattern that was read from a file, with what its `record` says of the frequencies that it holds."""
    valid = pattern.valid.values.copy()
    assessments = assessments_of(pattern)
    try:
        stored = json.loads(zlib.decompressobj().decompress(base64.b64decode(record), _LONGEST))
        angles = np.array(stored["theta"], float), np.array(stored["phi"], float)
        nearest, is_recorded = _nearest_recorded(
            pattern, *(np.meshgrid(*angles, indexing="ij") if stored["is_grid"] else angles)
        )
        for index, hertz in enumerate(pattern.frequency.values):
            matches = np.flatnonzero(np.isclose(stored["frequency"], hertz, rtol=1e-9))
            if not matches.size:
                continue
            marks = np.unpackbits(np.frombuffer(bytes.fromhex(stored["valid"][matches[0]]), np.uint8)).astype(bool)
            valid[index] &= marks[nearest] & (is_recorded | _has_field(pattern, index))
            if recorded := parsed_assessment(stored["assessment"][matches[0]]):
                assessments[index] = recorded.with_findings(assessments[index].findings)
    except (ValueError, TypeError, LookupError, zlib.error):
        return with_assessments(pattern, [assessment.with_warnings([_DAMAGED]) for assessment in assessments])
    return with_assessments(pattern.assign(valid=pattern.valid.copy(data=valid)), assessments)


def _nearest_recorded(pattern: xr.Dataset, theta: Array, phi: Array) -> tuple[Array, Array]:
    """For each of the pattern's directions the index of the nearest recorded one, and whether it is that very direction.

    A format may reorder the directions, interpolate them, or fill up the sphere with zeros.
    """
    recorded = direction(np.radians(theta), np.radians(phi)).reshape(-1, 3)
    outward = direction(*(np.radians(angle.values) for angle in xr.broadcast(pattern.theta, pattern.phi)))
    # The search is slow far from every recorded direction, where the answer does not matter.
    reach = 2 * np.sqrt(4 * np.pi / len(recorded))
    distances, nearest = scipy.spatial.KDTree(recorded).query(outward, distance_upper_bound=reach)
    return np.where(np.isfinite(distances), nearest, 0), distances < _SAME_DIRECTION


def _has_field(pattern: xr.Dataset, index: int) -> Array:
    return (pattern.e_theta.values[index] != 0) | (pattern.e_phi.values[index] != 0)
