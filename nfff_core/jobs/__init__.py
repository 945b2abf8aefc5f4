"""A job: how to read, transform, judge and report some scans. The command, Python and the dashboard all run it.

A *unit* is one antenna's measurement, and a *lot* is all the units of a job. Read the package in this order:

- `options`, `job`: what a job can say, and the job as data. `diagnoses` adds an array's calibration and a reflector's surface.
- `toml`: its file, with `toml_source` (refusals that name a line), `toml_limits`, `grouping` (files into units) and `finders`.
- `opened_unit`, `unit`: one unit from its files to its verdict and report. `script` gives the Python lines that do the same.
- `outcome`, `lot`, `index_page`: what is kept of each unit, and all units together.
- `running`: `run_job`, with `parallel` (units on workers) and `resuming` (units that an earlier run has finished).

`batch` is the path of `nfff transform`, from files to files with few frequencies in memory. `frontend` has what the dashboard shows.
"""
