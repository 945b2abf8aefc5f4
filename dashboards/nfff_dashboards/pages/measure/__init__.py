"""Measure: a visitor's own scan, from the file to the pattern.

The page's class is built up in this order: `form` has its fields, `setups` keeps them for each open scan, `uploads` takes files,
`sidebar` lays out the controls, and `view` shows the result. `request` turns the form into a job, and `work` is the unit on show.
`tabs` gives the content of most tabs, and `beams`, `limits`, `diagnoses`, `field`, `exports` and `lot` that of the others.
"""

from nfff_dashboards.pages.measure.view import Measure

__all__ = ["Measure"]
