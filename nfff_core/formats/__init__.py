"""Opening and saving scans, patterns and solutions. A file is recognised by its content and written by its suffix.

A file is read in four steps, and the modules are best read in this order:

1. `opening` has the public readers. `bundles` unpacks folders and zips, and a `mapping` holds what a file does not state.
2. `recognising` picks the reader: `vendors` for other tools' formats, `native` for nfff's NetCDF, and `tables` for any
   other table. `analysers` adds the readings that a network analyser saved in a file for each position.
3. Most readers give a `Sheet` of named columns, which `scans` or `patterns` builds into a dataset. `directions`,
   `table_directions`, `far_fields` and `gains` bring a pattern's angles and components to E_theta and E_phi.
4. `merging` joins several files into one scan, and `beams` joins scans or patterns as beams.

`saving` lists the writers by suffix, and `records` carries a pattern's assessment in another tool's comments. Below all
these, `files` gets a file's bytes and replaces a file atomically, and `text` decodes them and reads lines of numbers.
`growing` reads a table that a scanner is still writing. The other modules each handle an auxiliary file, such as
`probes`, `meshes`, `masks`, `points`, `calibration` and `array_files`; `small_tables` has what their readers share.

To add a format:

1. Write `matches` and `read` in a module of `vendors`; `satimo` is the shortest example. Name the columns as
   `tables.column_names` reads them, such as theta_rad and etheta_real.
2. Add a `TextFormat` to `recognising.TEXT_FORMATS`, whose order matters. A binary format is a test in `recognising.contents`.
3. Put any writer in `saving.PATTERN_WRITERS`; `even_grid` gives it a grid. It is taken to need phase, and to hold a single beam
   without gains, findings or error bars. Where that is wrong, name its suffix in `saving.can_write`, `saving.losses` and `gains`.
4. Name the suffix in the docstring of `write_pattern`, the help of `transform` and `convert`, and the dashboard's `exports`.
5. Describe it in docs/formats.md, test it in tests/formats/vendors, and run `python docs/make_reference.py`.
"""

from nfff_core.formats.bundles import input_files
from nfff_core.formats.files import keep_apart
from nfff_core.formats.mapping import Mapping, write_mapping
from nfff_core.formats.opening import (
    content_of,
    frequencies_of,
    is_assumed_far,
    lines_of,
    open_file,
    open_files,
    open_scan,
    read_pattern,
    read_scan,
    read_solution,
)
from nfff_core.formats.saving import (
    PATTERN_WRITERS,
    PLAN_WRITERS,
    SCAN_WRITERS,
    SOLUTION_WRITERS,
    SPATIAL_WRITERS,
    STUDY_WRITERS,
    TABLE_WRITERS,
    can_write,
    losses,
    pattern_paths,
    write_dataset,
    write_pattern,
    write_plan,
    write_scan,
    write_solution,
    write_spatial,
    write_study,
    writer_for,
)

__all__ = [
    "PATTERN_WRITERS",
    "PLAN_WRITERS",
    "SCAN_WRITERS",
    "SOLUTION_WRITERS",
    "SPATIAL_WRITERS",
    "STUDY_WRITERS",
    "TABLE_WRITERS",
    "Mapping",
    "can_write",
    "content_of",
    "frequencies_of",
    "input_files",
    "is_assumed_far",
    "keep_apart",
    "lines_of",
    "losses",
    "open_file",
    "open_files",
    "open_scan",
    "pattern_paths",
    "read_pattern",
    "read_scan",
    "read_solution",
    "write_dataset",
    "write_mapping",
    "write_pattern",
    "write_plan",
    "write_scan",
    "write_solution",
    "write_spatial",
    "write_study",
    "writer_for",
]
