"""Which files are which beam, and joining beams that were read apart."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import PurePath
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from scipy.spatial import KDTree

from nfff_core.formats.bundles import Entry, entries
from nfff_core.formats.files import Source, name_of
from nfff_core.formats.mapping import Mapping
from nfff_core.formats.merging import by_frequency, measured_of
from nfff_core.model.basics import SPEED_OF_LIGHT, Array
from nfff_core.model.beams import (
    abridged_list,
    beam_coordinate,
    checked_names,
    joined,
    labelled_by_beam,
    warnings_of,
    with_attributes_of,
)
from nfff_core.model.errors import InputError
from nfff_core.model.scan import check_scan
from nfff_core.model.tidying import GEOMETRY, with_remark
from nfff_core.results.solution import Solution

_SAME_PLACE = 0.01
"""Points coincide within this many wavelengths, and unit vectors within this difference: what ranges ask of a positioner."""
_MOST_LACKING = 0.05
"""The share of the points that a beam may lack, as after lost readings. With more, it was measured on other points."""
_MOST_COMPARED = 8
"""How many files are searched for a repeat of the first. A scan may have a file for each of its lines."""
_SAME_FREQUENCY, _SAME_ANGLE_DEG = 1e-6, 1e-6
"""Beams share a frequency within this fraction, and a direction within this angle, which allows for a file's rounding."""


class BeamFiles(NamedTuple):
    """The files of one beam, and how to read them."""

    files: list[Entry]
    mapping: Mapping


def files_by_beam(sources: Sequence[Source], mapping: Mapping) -> dict[str, BeamFiles]:
    """Each beam's files by its name. `mapping.beams` has a name for each source, for each S-parameter, or for each file of a zip.

    Files with the same beam name make one beam, as its polarisations do.
    """
    names = list(mapping.beams or ())
    without_beams = replace(mapping, beams=None)
    parameters, polarizations = (mapping.parameter or "").split(","), (mapping.polarization or "").split(",")
    are_probe_ports = len(names) == len(sources) and len(polarizations) == len(parameters)
    if len(names) == len(parameters) > 1 and not are_probe_ports:
        ports = {name: replace(without_beams, parameter=port) for name, port in zip(checked_names(names), parameters)}
        files = entries(sources, ports[names[0]])
        return {name: BeamFiles(files, port) for name, port in ports.items()}
    if len(names) == len(sources):
        members = _file_indices(names, [name_of(source) for source in sources])
        grouped = {
            name: entries([sources[index] for index in indices], without_beams) for name, indices in members.items()
        }
    elif len(files := entries(sources, without_beams)) == len(names):
        members = _file_indices(names, [file.name for file in files])
        grouped = {name: [files[index] for index in indices] for name, indices in members.items()}
    else:
        raise InputError(
            f"--beams has {len(names)} name{'s' if len(names) > 1 else ''} for {len(files)} file{'s' if len(files) > 1 else ''}. "
            "Give one for each, in their order; the files of one beam's polarisations repeat its name, as in --beams a,a,b,b. "
            "For beams within one table, leave out --beams, and name their column with --columns beam=COLUMN."
        )
    return {
        name: BeamFiles(grouped[name], _mapping_of_files(without_beams, indices, len(names)))
        for name, indices in members.items()
    }


def _file_indices(names: list[str], files: list[str]) -> dict[str, list[int]]:
    """For each beam, the indices of its `files`. If each file's name contains a beam's, that decides, and else their order does.

    A pattern with * lists its files alphabetically, which is seldom the order in which their beams were named.
    """

    def beam_named_in(file: str) -> str:
        stem = PurePath(file).stem
        words = (name for name in names if re.search(rf"(?<![^\W_]){re.escape(name)}(?![^\W_])", stem, re.IGNORECASE))
        return max(words, key=lambda name: (len(name), stem.lower().rfind(name.lower())), default="")

    beam_of_file = list(map(beam_named_in, files))
    beam_of_file = beam_of_file if sorted(beam_of_file) == sorted(names) else names
    return {name: [index for index, other in enumerate(beam_of_file) if other == name] for name in names}


def _mapping_of_files(mapping: Mapping, indices: list[int], count: int) -> Mapping:
    """The mapping for some of `count` files, where it has a polarisation for each."""
    polarizations = (mapping.polarization or "").split(",")
    is_for_each = (
        len(polarizations) == count > 1 and "=" not in polarizations[0] and "," not in (mapping.parameter or "")
    )
    # For a beam of one file, differing polarisations refer to the labels in its polarisation column.
    if is_for_each and (len(indices) > 1 or len(set(polarizations)) == 1):
        return replace(mapping, polarization=",".join(polarizations[index] for index in indices))
    return mapping


def joined_beams(beams: dict[str, Any], files: dict[str, str], advice: str, warn: Callable[[str], None] | None) -> Any:
    """One scan, pattern or solution from its `beams`, or an `InputError` if they were not measured alike.

    A refusal names a beam's `files` where those are given, and ends with the sentence `advice`. `warn` is told
    of points that some beams lack, or that had to be moved.
    """
    if list(beams) == [""]:
        return beams[""]
    first, *others = beams
    labels = {name: f"'{name}' ({files[name]})" if name in files else f"'{name}'" for name in beams}
    for name in others:
        if difference := _difference(beams[first], beams[name]):
            raise InputError(
                f"The beams {labels[first]} and {labels[name]} {difference}. Beams have to share those: take one at "
                f"a time, as with --beam NAME. {advice}".strip()
            )
    if isinstance(beams[first], Solution):
        return joined(beams)
    if "position" in beams[first]:
        scan = _joined_scans(beams)
        already_issued = labelled_by_beam({name: warnings_of(beam) for name, beam in beams.items()})
        for text in warnings_of(scan):
            if warn and text not in already_issued:
                warn(text)
        return scan
    coordinates = {name: beams[first].variables[name] for name in ("frequency", "theta", "phi")}
    return joined({name: pattern.assign_coords(coordinates) for name, pattern in beams.items()})


def _difference(first: Any, other: Any) -> str:
    """How two beams differ in what they have to share; empty if they do not."""
    if len({(isinstance(beam, Solution), "position" in getattr(beam, "variables", ())) for beam in (first, other)}) > 1:
        return "are not both scans, patterns or solutions"
    first_hertz, other_hertz = (
        (beam.report if isinstance(beam, Solution) else beam).frequency.values for beam in (first, other)
    )
    if first_hertz.size != other_hertz.size or not np.allclose(first_hertz, other_hertz, rtol=_SAME_FREQUENCY, atol=0):
        bands = (abridged_list([f"{hertz / 1e9:.9g}" for hertz in band]) for band in (first_hertz, other_hertz))
        return "are at different frequencies, {} GHz against {} GHz".format(*bands)
    if isinstance(first, Solution):
        return ""
    if "position" in first:
        return _difference_of_scans(first, other)
    is_same = all(
        first[name].sizes == other[name].sizes and np.allclose(first[name], other[name], rtol=0, atol=_SAME_ANGLE_DEG)
        for name in ("theta", "phi")
    )
    return "" if is_same else "have different directions"


def _difference_of_scans(first: xr.Dataset, other: xr.Dataset) -> str:
    channels = [sorted(map(str, scan.channel.values)) for scan in (first, other)]
    if channels[0] != channels[1]:
        return "have different polarisations, {} against {}".format(*map(" and ".join, channels))
    if ("aim" in first) != ("aim" in other):
        return "do not both say where the probe looks"
    rows = _rows_at_points([first, other.sel(channel=first.channel)])
    if (rows < 0).mean(axis=1).max() <= _MOST_LACKING:
        return ""
    pairs = (first, other), (other, first)
    gap = max(KDTree(scan.position.values).query(rest.position.values)[0].max() for scan, rest in pairs)
    reason = (
        f"some lie {1e3 * gap:.3g} mm from any of the other's"
        if gap > _tolerance(first)
        else "the probe is turned otherwise, or some are repeated"
    )
    return (
        f"are on different points: they share {(rows >= 0).all(axis=0).sum():,} of their {first.sizes['point']:,} and "
        f"{other.sizes['point']:,}, and {reason}"
    )


def _tolerance(scan: xr.Dataset) -> float:
    """The distance in metres within which points coincide, at the scan's highest frequency."""
    return _SAME_PLACE * SPEED_OF_LIGHT / float(scan.frequency.max())


def _rows_at_points(scans: Sequence[xr.Dataset]) -> Array:
    """On (scan, point), the index of each scan's point, counted through all scans; -1 where a scan lacks that point."""
    # Each key is in units of its tolerance, so points match within a distance of 1.
    keys = [
        np.hstack(
            [scan.position.values / _tolerance(scans[0])]
            + [
                scan[name].values.reshape(scan.sizes["point"], -1) / _SAME_PLACE
                for name in ("pol", "aim")
                if name in scan
            ]
        )
        for scan in scans
    ]
    if all(key.shape == keys[0].shape and np.linalg.norm(key - keys[0], axis=1).max() <= 1 for key in keys):
        return np.arange(len(keys) * len(keys[0])).reshape(len(keys), -1)
    places = np.unique(keys[0], axis=0)
    place_of = []
    for key in keys:
        nearest = KDTree(places).query(key, distance_upper_bound=1)[1]
        is_new = nearest == len(places)  # The tree gives this index where it has no neighbour.
        nearest[is_new] += np.arange(is_new.sum())
        places = np.vstack([places, key[is_new]])
        place_of.append(nearest)
    scan_of = np.repeat(np.arange(len(keys)), list(map(len, keys)))
    return by_frequency(np.concatenate(place_of)[:, None], scan_of, scans[0].value[:, 0].size)


def _joined_scans(beams: dict[str, xr.Dataset]) -> xr.Dataset:
    """One scan with the points of all, in the order of the first. Only what differs between the beams is on `beam`."""
    first = next(iter(beams.values()))
    shared = [
        name
        for name, variable in first.data_vars.items()
        if all(name in scan and scan[name].dtype.kind == variable.dtype.kind for scan in beams.values())
    ]
    scans = [
        scan[shared]
        .assign(measured=(("frequency", "point"), measured_of(scan)))
        .sel(channel=first.channel)
        .assign_coords(frequency=first.frequency)
        for scan in beams.values()
    ]
    rows = _rows_at_points(scans)
    starts = np.cumsum([0, *(scan.sizes["point"] for scan in scans)])
    aligned = {name: _on_all_points(scan, row - start) for name, scan, row, start in zip(beams, scans, rows, starts)}
    stacked = xr.concat(list(aligned.values()), beam_coordinate(beams), data_vars="all", join="exact")
    stacked = stacked.drop_vars("measured") if stacked.measured.all() else stacked
    return check_scan(with_attributes_of(stacked, aligned))


def _on_all_points(scan: xr.Dataset, rows: Array) -> xr.Dataset:
    """The scan at the given `rows`. A negative row is a point that it lacks, whose position `check_scan` takes from another beam."""
    scan = scan.isel(point=np.maximum(rows, 0))
    is_measured = xr.DataArray(rows >= 0, dims="point")
    if is_measured.all():
        return scan
    blanked = {name: scan[name].where(is_measured) for name in GEOMETRY if name in scan}
    scan = scan.assign(blanked).assign(value=scan.value.where(is_measured, 0), measured=scan.measured & is_measured)
    return with_remark(scan, f"It lacks {(rows < 0).sum():,} of the {rows.size:,} points that the beams have in all.")


def cover_the_same_points(scans: Sequence[xr.Dataset]) -> bool:
    """Whether any of the scans repeats the first, in its points, polarisations and frequencies."""
    return any(scan.sizes == scans[0].sizes and not _difference(scans[0], scan) for scan in scans[1:_MOST_COMPARED])
