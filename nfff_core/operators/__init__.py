"""The operator A: matrix-free maps from an antenna's coefficients to the probes' readings, each with an exact adjoint.

Read in this order:

    modal                            A for the modes of a plane, a cylinder or a sphere
    taps                             how real probes enter it, which is probe correction
    planar, cylindrical, spherical   those taps for each geometry
    bases                            the unknowns of equivalent sources, as the moments of point dipoles
    reception                        how the probes take their readings from the field of such dipoles
    sources, entries                 A for equivalent sources, as products and as single entries
    sheet                            A for a flat sheet of dipoles behind a planar scan, by FFTs
"""
