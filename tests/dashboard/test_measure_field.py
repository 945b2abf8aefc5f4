"""Measure's Field tab, and its button that hands the result to Explore."""

import numpy as np
import pytest

import nfff_core as nfff
import nfff_dashboards as dash
from helpers import FREQUENCY, scan_of, words
from nfff_core import simulation as sim
from viewing import charts, press

pytestmark = pytest.mark.usefixtures("shared_pictures")
SCAN = scan_of(sim.electric_dipoles(FREQUENCY), sim.spherical_grid(2, 20))


def test_the_map_and_the_python_lines_give_a_dipoles_power_density_and_a_refusal_names_its_control():
    view = dash.Measure(SCAN, field_plane="x=2", radiated_power="30dBm")
    view.tabs.active = "Field"
    broadside = 1.5 / (4 * np.pi * 2**2)
    assert charts(view.tabs.boards["Field"], "field")[0].layers[0].values.max() == pytest.approx(
        10 * np.log10(broadside), abs=0.01
    )
    names = {"scan": SCAN}
    exec(view.foot.lines.rpartition("\n")[0], names)
    assert names["field"].power_density.max() == pytest.approx(broadside, rel=1e-3)
    view.radiated_power = "-1"
    assert "“Radiated power” must be" in words(view)
    assert "nfff.field" not in view.foot.lines

    view.tabs.active = "Export"
    press(view.main, "Study this antenna")
    assert isinstance(view.to_study.result, nfff.Solution)
    assert view.to_study.expression == "solution"
