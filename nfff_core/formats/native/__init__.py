"""The formats that nfff defines: NetCDF files and CSV tables.

`netcdf` reads and writes every kind of result, with `solutions` for a solution's groups, `hdf5` for clean failures and
`version1` for old files. Each `*_csv` module writes one kind of table, and `formats.tables` reads scans and patterns back.
`checkpoints` keeps the finished frequencies of a run.
"""
