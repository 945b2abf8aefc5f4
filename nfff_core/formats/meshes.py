"""An antenna's shape from an STL, OBJ or PLY file, which trimesh parses."""

import io
import re
from pathlib import Path
from typing import Any

import numpy as np

from nfff_core.formats.files import load, name_of
from nfff_core.geometry.mesh import Mesh
from nfff_core.geometry.shapes import Part
from nfff_core.model.basics import Array
from nfff_core.model.errors import InputError
from nfff_core.model.units import LENGTH

_FLATTEST = 1e-6
"""A triangle is degenerate if its area is below this share of its longest edge's square."""
_STL_HEADER_BYTES, _STL_TRIANGLE_BYTES = 84, 50
"""A binary STL file has no signature but its length. The header's last four bytes count the triangles."""
_UNREADABLE = "This is no whole STL, OBJ or PLY mesh of triangles. Export the surface again in one of those formats."


def open_mesh(source: Any, unit: str) -> Part:
    """A part of an antenna's shape from a file, a trimesh or a pair (vertices, triangles), whose lengths are in `unit`."""
    return _part(Path(mesh_label(source)).stem, _corners_of(source) * LENGTH[unit], unit)


def mesh_label(source: Any) -> str:
    """The name by which a solution's settings record a mesh."""
    return "mesh" if isinstance(source, tuple) or hasattr(source, "faces") else Path(name_of(source)).name


def _corners_of(source: Any) -> Array:
    if isinstance(source, tuple) or hasattr(source, "faces"):
        return _corners(*(source if isinstance(source, tuple) else (source.vertices, source.faces)))
    if hasattr(source, "seek"):
        source.seek(0)
    with load(source) as data:
        return _corners(*_parsed_mesh(data))


def _parsed_mesh(data: bytes) -> tuple[Array, Array]:
    """The vertices and triangles of a mesh file, whose format is told from its content."""
    import trimesh

    if len(data) == _STL_HEADER_BYTES + _STL_TRIANGLE_BYTES * int.from_bytes(data[80:_STL_HEADER_BYTES], "little"):
        kind = "stl"
    elif data.startswith(b"ply") and b"format binary" in data[:200]:
        kind = "ply"
    else:
        data = _normalised_text(data)
        kind = _text_format(data)
    try:
        mesh: Any = trimesh.load(io.BytesIO(data), file_type=kind, force="mesh", process=False, skip_materials=True)
        vertices, faces = np.asarray(mesh.vertices), np.asarray(mesh.faces)
    except Exception:  # Its parsers raise errors of every kind.
        raise InputError(_UNREADABLE) from None
    promised = re.search(rb"element face (\d+)", data[:5000]) if kind == "ply" else None
    if not faces.size or (promised and len(faces) < int(promised[1])):
        raise InputError(_UNREADABLE)
    return vertices, faces


def _text_format(data: bytes) -> str:
    """The format of a normalised text mesh, as trimesh names it."""
    if data.startswith(b"ply"):
        return "ply"
    return "obj" if re.search(rb"(?m)^v ", data) else "stl"


def _normalised_text(data: bytes) -> bytes:
    """A text mesh as lower-case ASCII with single spaces, decimal points and no comment, whatever it was saved as."""
    text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", errors="replace")
    lines = re.sub(r"(?<=\d),(?=\d)", ".", re.sub(r"#[^\r\n]*", "", text.lower())).splitlines()
    return "".join(" ".join(words) + "\n" for line in lines if (words := line.split())).encode("ascii", "replace")


def _corners(*arrays: Any) -> Array:
    try:
        vertices, triangles = arrays
        corners = np.asarray(vertices, float)[np.asarray(triangles)]
    except (ValueError, IndexError, TypeError):
        corners = np.empty(0)
    if corners.shape[1:] != (3, 3) or not corners.size or not np.isfinite(corners).all():
        raise InputError("A mesh needs vertices of three finite coordinates, and triangles of three indices into them.")
    return corners


def _part(name: str, corners: Array, unit: str) -> Part:
    """A part from the `corners` (triangles, 3, 3) in metres, without the triangles that have no area or are repeated."""
    mesh = Mesh.welded(corners)
    is_usable = mesh.areas > _FLATTEST * mesh.sides.max(axis=1) ** 2
    is_usable &= np.isin(np.arange(is_usable.size), np.unique(np.sort(mesh.triangles), axis=0, return_index=True)[1])
    if not is_usable.any():
        raise InputError(f"Every triangle of '{name}' is degenerate: it has no area. Export the surface again.")
    warning = (
        f"{np.count_nonzero(~is_usable)} of the {is_usable.size} triangles of '{name}' are degenerate or repeated, the first being "
        f"number {is_usable.argmin() + 1}. They were left out; repair the mesh if that opens it."
    )
    mesh = Mesh.welded(corners[is_usable])
    unit_advice = f"Its numbers were taken in {unit}; give their unit with --mesh-unit."
    bounds = np.array([mesh.vertices.min(axis=0), mesh.vertices.max(axis=0)])
    return Part(name, mesh.refined, bounds, mesh.areas.sum(), unit_advice, () if is_usable.all() else (warning,))
