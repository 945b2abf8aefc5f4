"""What a solution or a pattern tells of the antenna. Nothing here fits readings, opens a file or draws.

Begin with `interpolation`, through which nearly everything reads a pattern, and then `figures`, which says where a new
figure goes.

The pattern in other forms:
    interpolation/: the field between the samples of a grid, of cuts or of scattered directions.
    views: the pattern along a cut, on another grid, rotated, or about another origin.
    cuts: which cuts go through a beam, and the directions along each.
    error_bars: the estimated error and the error bars in other directions.
    polarization: co- and cross-polar components, and the ellipse.
    comparison: the equivalent error level between two patterns.

Figures:
    figures: their list, their dataset and their wording.
    shape_figures, main_beam/: those that need no calibration, such as widths and side lobes.
    gains/: those that need a calibration, such as gain, efficiency and EIRP.
    zones: the partial radiated powers of over-the-air tests.
    margins: each figure's uncertainty.
    uncertainty: a solution's error budget.
    ota: the spherical coverage and the envelope correlation of several beams.

Diagnosis of the antenna:
    aperture, face: back-projection onto a given plane, and onto the antenna's face.
    imaging: a volume image, and the radar cross section.
    currents: equivalent currents, and the antenna with parts switched off.
    arrays/: the calibration of a phased array's channels.
    reflector/: a dish's surface error, by holography.
    diagnosis_figures: the figures of those two that a job can limit.

Judging units:
    compliance/: pass, fail or undecided, by limits and masks.
    lot_statistics: each figure across a lot, and its outliers.

Numbers and words for pictures, pages and commands:
    pattern_levels, beam_cuts: cuts and maps in dB, of one beam and of several.
    inspection: a scan's near field, and a solution's mode spectrum.
    result_summary, field_summary: a result's verdict and chief figures, and the field at given points.
"""
