"""Opening and saving scans, patterns and solutions. A file is recognised by its content and written by its suffix."""

from nfff_core.formats.mapping import Mapping, write_mapping
from nfff_core.formats.opening import (
    content_of,
    frequencies_of,
    lines_of,
    open_file,
    open_scan,
    read_pattern,
    read_scan,
    read_solution,
)
from nfff_core.formats.saving import (
    PATTERN_WRITERS,
    SCAN_WRITERS,
    SOLUTION_WRITERS,
    STUDY_WRITERS,
    TABLE_WRITERS,
    can_write,
    losses,
    write_dataset,
    write_pattern,
    write_scan,
    write_solution,
    write_study,
    writer_for,
)

__all__ = [
    "PATTERN_WRITERS",
    "SCAN_WRITERS",
    "SOLUTION_WRITERS",
    "STUDY_WRITERS",
    "TABLE_WRITERS",
    "Mapping",
    "can_write",
    "content_of",
    "frequencies_of",
    "lines_of",
    "losses",
    "open_file",
    "open_scan",
    "read_pattern",
    "read_scan",
    "read_solution",
    "write_dataset",
    "write_mapping",
    "write_pattern",
    "write_scan",
    "write_solution",
    "write_study",
    "writer_for",
]
