"""Tables as people save them, in text, Excel, JSON, MATLAB or NumPy files: from bytes to columns with meanings and units.

Start with `sheet`. Every reader of the `formats` package gives a `Sheet`, which is named columns and the lines of text around
them. `columns` then serves those by role, in metres, degrees and hertz, and `formats.scans` or `formats.patterns` builds the
result. This package imports only `files`, `text` and `mapping` from the rest of `formats`.

    bytes ──a reader──▶ Block, Block, ... ──multiple_tables──▶ Sheet ──column_meanings──▶ Columns ──▶ scan or pattern

A column's *role* is the quantity that it holds, such as x, frequency or ex. A *channel* is a role that holds readings, with v
for one that names no component. Its *parts* are re and im, mag and phase, or complex. The `Mapping` is the user's options for
reading, such as --columns.

What all steps share:

    units              the spellings of each `Unit`
    column_names       from a name such as "Ex re (mV/m)" to its `Meaning`; a new spelling goes here
    cells              from a cell's text to its number
    title_lines        what titles and comments state, such as "# frequency = 10 GHz"

From text to sheets:

    delimited          the reader of CSV and its like
    text_layout        a table's separator, decimal mark, header and first row
    text_sections      where each table begins, in a text that has several
    spreadsheet        the reader of Excel workbooks, which passes each worksheet to `delimited`

From nested arrays to sheets:

    json_table, matlab the readers, which give dictionaries and lists; `unpack_matlab` parses in a separate process
    nested_leaves      each array or single value in those, with its path
    nested_members     the title and the meaning that a path gives
    nested             a block for each object that holds readings, with the positions and frequency in its reach
    nested_duplicates  the choice between two values with the same meaning
    array_columns      arrays of different shapes, broadcast to columns

From sheets to columns with meanings:

    multiple_tables    the blocks of one file, joined where they complement each other
    grid_steps         positions from --steps, for readings that have none
    column_meanings    each column's meaning, from its name and from --columns
    columns            `Columns`, which converts units and records what was asked for
    beam_column        a `Columns` for each beam

From columns to the parts of a scan:

    complex_readings   real and imaginary parts, or magnitude and phase, as complex numbers
    polarizations      the probe's orientation for each row
    coordinates        planar, cylindrical or spherical coordinates as points and unit vectors
    unused_columns     at the end, warnings on what the result did not use

`csv_writing` goes the other way, from columns to a CSV file that reads back exactly.
"""
