"""Running a transformation, and the public functions that open files before they analyse a result.

Read the transformation in this order:

1. `transformation`: `transform`, and the `Run` that opens what the options name and spreads the frequencies over workers.
2. `options` gathers its options, and `stages` has the steps from scan to scan, such as the time gate.
3. `task`: one frequency of one beam, from its readings to its checked field. `beams` lets beams share work.
4. `centring` and `lead_frequencies` choose the default centre and the frequencies that go first.

`following` repeats the transformation while a scan is measured, and `file_settings` reconciles it with a file's mapping.
`figures` (with `standard_horn`), `field`, `elements` and `surface` are the public functions of those names, and the
`*_options` modules declare their options.
"""
