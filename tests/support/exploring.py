"""What Explore has to show in a browser, from the library."""

from nfff_core.studies import Experiment, compare


def library(**settings):
    return compare(Experiment(**settings)).cuts.error.sel(approach="corrected").values[0]


def shows(visitor, **settings):
    visitor.until_line("cut1", "Corrected: error", library(**settings))
