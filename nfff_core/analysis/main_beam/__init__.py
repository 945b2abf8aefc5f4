"""The main beam of one frequency of a pattern: its peak, widths, side lobe and phase centre.

Read `conditioning`, which smooths a noisy pattern and mirrors a halved one (`symmetry`), and `base`, which says what a beam
offers. `area` finds those in a pattern that covers an area, and `cuts` in a few cuts. `phase_center` is the fit that both use.
"""
