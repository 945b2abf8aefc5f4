"""A visitor's own antenna on Explore and Studies."""

import gc
import weakref

import panel_material_ui as pmui
import xarray as xr

import nfff_core as nfff
from nfff_core import simulation as sim
from nfff_core.jobs.frontend.antennas import AntennaSource
from nfff_core.studies import registry
from nfff_dashboards.app import _Site
from nfff_dashboards.fields import DropDown
from nfff_dashboards.state import ExperimentState

ARRAYS = [sim.planar_array(frequency, (2, 1)) for frequency in (2e9, 3e9)]


def upload(view, path):
    (button,) = view.sidebar.select(pmui.FileInput)
    button.param.update(filename=path.name, value=path.read_bytes())


def lists(view):
    return {field.label: field for field in view.sidebar.select(DropDown)}


def beside_the_button(view):
    return " ".join(pane.object for pane in view.sidebar.select(lambda part: type(part).__name__ == "HTML"))


def test_an_upload_is_explored_reproduced_and_nobody_elses(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pattern, known = xr.concat([array.far_field(15) for array in ARRAYS], "frequency"), dict(registry.ANTENNAS)
    nfff.write_pattern(pattern, tmp_path / "array.ffd")
    site = _Site({"angle_step": "15", "chi_r": "0.2"})
    view = site._views["explore"]
    upload(view, tmp_path / "array.ffd")
    lists(view)["Frequency and beam"].enter("3 GHz")
    assert lists(view)["Antenna"].display["chosen"] == "array.ffd, 3 GHz" and known == registry.ANTENNAS
    assert nfff.error_level(view.result.solutions["corrected"].far_field(15), ARRAYS[1].far_field(15)).max() < -60

    monkeypatch.setitem(registry.ANTENNAS, "array.ffd, 3 GHz", registry.ANTENNAS["dipole"])
    exec(view.foot.lines, script := {})
    xr.testing.assert_allclose(script["result"].errors, view.result.errors)

    assert view.link == {"antenna": "uploaded", "angle_step": "15", "chi_r": "0.2"}
    other = ExperimentState()
    assert "Open the file again" in next(iter(list(other.follow_link(dict(view.link)))))
    assert other.experiment == nfff.studies.Experiment(angle_step=15, chi_r=0.2)

    nfff.write_pattern(pattern.sel(theta=slice(0, 90)), tmp_path / "front.csv")
    upload(view, tmp_path / "front.csv")
    assert "front.csv, 2 GHz: An antenna needs its pattern on the whole sphere" in beside_the_button(view)
    assert view.result.experiment.frequency == 3e9 and not view.runner.behind

    lists(view)["Antenna"].enter("One short dipole")
    assert "frequency" not in view.link and "array.ffd, 3 GHz" in lists(view)["Antenna"].options
    view.to_study = AntennaSource("Handed over", ARRAYS[0].far_field(15), "pattern")
    assert (str(view.result.experiment.antenna), view.result.experiment.frequency) == ("Handed over", 2e9)
    alive = weakref.ref(view.state.uploaded.open.name.model)
    del site, view
    gc.collect()
    assert alive() is None
