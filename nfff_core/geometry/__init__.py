"""Where things are: scan surfaces and the grids on them, regions of directions, and the shape of the antenna.

Read `surfaces` first. The groups are then independent:

    recognise, lattice, layout   which surface a scan lies on, its equal steps, and its spacing and outline
    regions, sight, coverage     sets of directions, those that a scan sees, and whether it is complete yet
    mesh, shapes, revolution     the antenna's shape: triangles, simple bodies, and bodies of revolution
    placeholders, spikes         readings that were not measured, told from where they lie
    closed                       quadrature over a closed scan, for the equivalence principle
    diversity                    how much two surfaces differ, for phase retrieval
    places                       the points, lines and planes at which a field is asked for
"""
