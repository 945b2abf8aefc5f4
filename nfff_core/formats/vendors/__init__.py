"""Other tools' formats, a module for each.

A format's module has a test on the start of a file's text, such as `matches`, and a reader that gives a `Sheet` of named
columns; `formats.recognising.TEXT_FORMATS` lists them. `satimo` is the shortest. A writer takes its grid from
`formats.even_grid`, and is listed in `formats.saving.PATTERN_WRITERS`.

Two modules serve the formats: `resaved` undoes what a spreadsheet did to a file, and `requests` joins a simulator's
near-field requests.
"""
