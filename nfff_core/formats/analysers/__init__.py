"""Scans that are a network analyser's file for each position: reading each file, and finding where it was measured.

The files become one `tables.sheet.Sheet`, with a row for each position and a column for each channel and frequency. From there
on it is read as any table is. `formats.bundles` takes a folder, a zip or a list of files through these steps.

1. Which files are what.

    file_kinds      tells sweeps from the tables that list them

2. Where each was measured. Either way gives a sheet with the positions and a column of file names.

    listed_files    finds the files that a table lists, though their folders have moved
    name_positions  makes that table from the files' names, where there is none, with the next three
    name_fields     the positions in names such as x-10mm_y20mm.s2p, or by the pattern of --names
    numbered_files  the positions of m1.s2p, m2.s2p, ... on the grid of --steps
    file_sets       files that cover the positions twice, as two polarisations do

3. What each holds.

    sweep           `AnalyserSweep`, the S-parameters of one file against frequency
    touchstone      the reader of .s2p files and their like
    trace_csv       the reader of the CSV that analysers export, with `trace_titles` for its header
    sweep_columns   reads every listed file, and adds the readings to the sheet; a new format's reader is called here
"""
