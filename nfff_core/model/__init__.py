"""What every layer shares: the scan, the pattern and the report, with options, findings, units and refusals.

Read in this order:

    basics, errors, limits            constants and type names; the refusals; the sizes past which nfff refuses
    scan, tidying                     the scan as an xarray Dataset, and its repair after xarray's own steps
    pattern, powers                   the far field, and the powers that its gain refers to
    findings, report, summary         what a transformation noticed and chose, as data and as text
    assessment, margins               the estimated error and the uncertainties that a pattern carries with it
    terms, budget                     the error budget
    beams, common_points              several beams of one antenna, whose reports are in `beam_reports`
    options, kinds, checks, units     an option, the types that it can have, and reading what a user types
    choices, messages                 the words of the options for reading; how a message names an option
"""
