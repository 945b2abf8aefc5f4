"""The views and the pictures in a real JupyterLab, with no network."""

import nbformat
import pytest

from browsing import jupyterlab, run_all
from nfff_core.studies import Experiment, compare

pytestmark = pytest.mark.xdist_group("browser")
CELLS = """
import nfff_core as nfff, nfff_dashboards as dash, panel as pn; dash.extension()
one = nfff.simulation.huygens_sources(1e9).far_field(5); nfff.plot.cut(one, 0, label="A") * nfff.plot.cut(one, 90, label="B")
v = dash.Explore(); v.keep(); pn.Column(v.controls_for("chi_r", "chi_lateral", "geometry"), v.cuts, sizing_mode="stretch_width")
dash.Learn("truncation")
"""


def test_pictures_are_drawn_and_a_slider_moves_a_view(visit, tmp_path):
    cells = [nbformat.v4.new_code_cell(line) for line in CELLS.strip().splitlines()]
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata=kernel), tmp_path / "a.ipynb")
    with jupyterlab(tmp_path) as port:
        visitor = visit(url=f"http://localhost:{port}/doc/tree/a.ipynb", size=(1366, 2600), ready=".jp-Cell")
        run_all(visitor)
        visitor.page.locator(".jp-Cell").nth(1).locator("canvas").first.wait_for()
        visitor.slider("χ distance").press("Home")
        wanted = compare(Experiment(chi_r=0)).cuts.level.sel(approach="ignored").values[0]
        visitor.until_line("cut1", "Errors ignored", wanted)
        visitor.slider("χ distance").press("End")
        visitor.text("Difference from The defaults").wait_for()
        visitor.choose("Geometry", "Plane")
        visitor.slider("χ lateral").wait_for()
        visitor.slider("Scan's width").press("End")
        visitor.text("A scan 25 λ wide").wait_for()
        visitor.until(lambda: visitor.line("truncation1-1", "Line")[1] > 50)
        visitor.page.goto("about:blank")
