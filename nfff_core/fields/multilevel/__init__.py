"""Fields of many dipoles at many points, directly or by the multilevel algorithm of Eibert and others (2015).

Lengths are in radians, k times metres. A source is q_h = Z0 p + j h m for the helicities h = +1 and -1, and gives E_h, with
E = E_+ + E_- and Z0 H = -j (E_+ - E_-). The two never mix, and a factor k^2 is left to the caller.

Read `sums` first. It follows a plan from `planning`, on the boxes of `octree`, with the plane waves of `spectra` and the
compiled loops of `kernels`.
"""
