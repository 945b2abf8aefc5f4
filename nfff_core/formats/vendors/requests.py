"""Joining a simulator's near-field requests, each of which may have a local origin and axes."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from nfff_core.formats import scans
from nfff_core.formats.mapping import Mapping
from nfff_core.formats.tables.columns import Columns
from nfff_core.formats.tables.sheet import Sheet, choose_blocks, joined, sheet_of, stacked_by_frequency

GLOBAL_FRAME = (0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0)
"""The origin and the three axes of the simulator's global frame."""


@dataclass(frozen=True)
class Request:
    """One block of a file. Requests of the same frequency and configuration show the same field."""

    sheet: Sheet
    frequency: float | None
    configuration: str

    def completes(self, other: "Request") -> bool:
        """Whether this request holds the same near field as the `other`, at other points."""
        same_points = self.sheet.frame == other.sheet.frame and np.array_equal(
            self.sheet.columns[:3], other.sheet.columns[:3]
        )
        same_field = (self.frequency, self.configuration) == (other.frequency, other.configuration)
        return self.sheet.content == "scan" and self.frequency is not None and same_field and not same_points


def joined_requests(requests: list[Request], mapping: Mapping) -> Sheet:
    """The requests as one sheet: in their frame if they share one, and else in the global frame. The mapping's `block` picks one."""
    groups = [[request] for request in requests] if mapping.block else _grouped_by_field(requests)
    stated = [group[0].frequency for group in groups]
    used = [request.sheet for index in choose_blocks(stated, mapping)[0] for request in groups[index]]

    def as_sheet(change: Callable[[Sheet], Sheet]) -> Sheet:
        wanted = set(map(id, used))
        # `stacked_by_frequency` picks the same blocks again, so `used[0]` merely holds the place of each other block.
        blocks = [
            joined([change(request.sheet) for request in group]) if id(group[0].sheet) in wanted else used[0]
            for group in groups
        ]
        count = max(len(group) for group in groups)
        note = f"Its {count} requests at a frequency were joined into one scan. --block N picks one."
        return replace(stacked_by_frequency(blocks, stated, mapping), notes=(note,) if count > 1 else ())

    if used[0].content == "scan" and len({(used_sheet.frame, *used_sheet.names) for used_sheet in used}) > 1:
        return as_sheet(_in_global_frame)
    sheet = as_sheet(lambda unchanged: unchanged)
    if sheet.frame == GLOBAL_FRAME:
        return sheet
    note = "The request has its own origin or axes, and the result is in those."
    return replace(sheet, notes=(*sheet.notes, note), placed=lambda: as_sheet(_in_global_frame))


def _grouped_by_field(requests: list[Request]) -> list[list[Request]]:
    """The requests in groups, each of which holds the same near field at different points."""
    groups: list[list[Request]] = []
    for request in requests:
        for group in groups:
            if all(map(request.completes, group)):
                group.append(request)
                break
        else:
            groups.append([request])
    return groups


def _in_global_frame(sheet: Sheet) -> Sheet:
    """One request with Cartesian positions and components in the simulator's global frame."""
    scan = scans.build(Columns(sheet, Mapping(frequency=(1.0,))))  # Any frequency will do, since it is not used.
    origin, *axes = np.reshape(sheet.frame or GLOBAL_FRAME, (4, 3))
    points = origin + scan.position.values @ axes
    field = np.einsum("pc,pca->pa", scan.value.values[0], scan.pol.values) @ axes
    e_or_h = str(scan.channel.values[0])[0]
    names = [e_or_h + axis for axis in "xyz"]
    columns = dict(zip(("x_m", "y_m", "z_m"), points.T)) | dict(zip(names, field.T))
    return replace(sheet_of(columns, sheet.lines()[: len(points)], "scan"), frame=GLOBAL_FRAME)
