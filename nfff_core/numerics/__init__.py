"""Fast sums, special functions and parallel work. Nothing here knows about antennas.

The groups are independent. Within each, read in this order:

    fourier, harmonics, separated   sums of modes at scattered points: flat, on a sphere, and off the surface
    hankel, wigner, pairs           Hankel quotients, rotations of spherical harmonics, and stacks of 2 x 2 matrices
    threads, workers, processes     the share of the cores; tasks on threads or a cluster; long tasks in processes
    sweep_cache                     results that a sweep's frequencies share
"""
