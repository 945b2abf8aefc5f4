"""The inverse problem that every method shares: readings = A · prior · unknowns + noise. Nothing here knows of antennas.

A *ridge* is the weight of Tikhonov regularisation. A *trial fit* leaves out the *held-out* readings, for cross-validation.
Read in this order:

    problem, estimate    the weighted least-squares problem; what a solver is told, and what it returns
    holdout, fitting     which readings are held out; the way from the trial fit to the final fit
    krylov, validation   conjugate gradients and LSQR, and their choice of the ridge, for modes
    arnoldi, reduced     GMRES and a direct low-rank solver, for equivalent sources
    noise, gaussian      the noise model and the Gaussian posterior, for the default fit
    retrieval            phase retrieval, for readings without phase
"""
