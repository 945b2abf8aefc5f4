"""Ways to write an antenna's field, the probes that read it, and the field that a method fits to a scan.

Read in this order:

- `dipoles`: point sources, whose fields are known in closed form. `multilevel` sums very many of them quickly.
- `expansions`: plane, cylindrical and spherical waves.
- `probes` and `readings`: how a field becomes the numbers of a scan. `samples` is a far-field pattern as plain arrays.
- `fitted`: the `FittedField`, which is one frequency's result. `sources`, `located`, `response`, `error_map` and `lead`
  are its parts, and `peak` finds its peak, beamwidths and directivity.
"""
