"""A solution or a pattern as the antenna of a simulated scan and of an experiment. Lengths are in wavelengths."""

import gc
import pickle
import re
import weakref

import numpy as np
import pytest
import xarray as xr

import nfff_core as nfff
from helpers import FREQUENCY, cloud, complex_normal, quietly, worst
from nfff_core import simulation as sim
from nfff_core.simulation.equivalent import as_antenna
from nfff_core.studies import Experiment, compare, register_antenna, registry, sweep
from nfff_core.studies.comparison import antenna_of

pytestmark = pytest.mark.xdist_group("own-antenna")
HORN, SMALL = sim.horn(FREQUENCY, 3, 2), sim.planar_array(FREQUENCY, (2, 2))
PATTERN, SMALL_PATTERN = HORN.far_field(5), SMALL.far_field(10)


def difference_db(scan, exact):
    return 20 * np.log10(abs(scan.value - exact.value).max().item() / abs(exact.value).max().item())


def scan_error(given, antenna, grid, **options):
    return difference_db(sim.measure(given, grid, **options), sim.measure(antenna, grid, **options))


@pytest.fixture
def register(monkeypatch):
    monkeypatch.setitem(registry.ANTENNAS, "mine", None)
    return lambda given: register_antenna("mine", "My antenna", given)


@pytest.fixture(scope="module")
def equivalent():
    return as_antenna(PATTERN)


@pytest.fixture(scope="module")
def planar_scan():
    return sim.measure(SMALL, sim.planar_grid(2, 8, 0.5))


@pytest.mark.parametrize(("suffix", "probe"), [(".sph", None), (".ffd", "rectangular:0.76x0.34")])
def test_a_horn_from_a_file_measured_again_gives_its_closed_form_pattern(tmp_path, suffix, probe):
    nfff.write_pattern(PATTERN, tmp_path / f"horn{suffix}")
    scan = sim.measure(tmp_path / f"horn{suffix}", sim.spherical_grid(3, 7.5), probe=probe)
    assert worst(nfff.transform(scan, probe=probe, locate="off"), HORN) < -70


def test_a_flat_antenna_off_the_origin_is_scanned_inside_its_minimum_sphere():
    horn = HORN.moved((4, -3, 1))
    antenna, grid = as_antenna(horn.far_field(5)), sim.planar_grid(2.5, 16, 1)
    assert abs(antenna.positions[:, 2] - 1).max() < 0.15
    assert scan_error(antenna, horn, grid) < -60
    points = grid.positions
    assert (
        abs(antenna.magnetic_field(points) - horn.magnetic_field(points)).max()
        < 1e-3 * abs(horn.magnetic_field(points)).max()
    )


def test_a_long_antenna_is_scanned_on_a_narrow_cylinder():
    rod = sim.electric_dipoles(FREQUENCY, np.outer(np.arange(-5, 6) / 2, (0, 0, 1)), (0, 0.3j, 1))
    assert scan_error(rod.far_field(5), rod, sim.cylindrical_grid(1.5, 10, 1, 45)) < -60


def test_a_rounded_pattern_does_not_blow_up_near_the_antenna():
    def rounded(field):
        return 10 ** (np.round(20 * np.log10(abs(field) + 1e-30), 2) / 20) * np.exp(1j * np.round(np.angle(field), 3))

    pattern = PATTERN.assign(e_theta=rounded(PATTERN.e_theta), e_phi=rounded(PATTERN.e_phi))
    assert scan_error(pattern, HORN, sim.spherical_grid(3, 15)) < -55


def test_a_noisy_pattern_is_told_of():
    noise = 0.02 * abs(SMALL_PATTERN.e_phi).max().item() * complex_normal(0, *SMALL_PATTERN.e_phi.shape)
    with pytest.warns(nfff.TrustWarning, match=r"differs from its pattern by up to -2\d dB"):
        antenna = as_antenna(SMALL_PATTERN.assign(e_phi=SMALL_PATTERN.e_phi + noise))
    assert nfff.error_level(antenna.far_field(10), SMALL_PATTERN).max() < antenna.misfit_db


def test_frequencies_and_beams_are_all_measured_and_an_experiment_takes_one(register):
    dipoles = [sim.electric_dipoles(f, (0, 0.1, 0), (1, 0, 1j)) for f in (FREQUENCY, 1.5 * FREQUENCY)]
    band, grid = xr.concat([dipole.far_field(15) for dipole in dipoles], "frequency"), sim.spherical_grid(2, 45)
    beams = xr.concat([band, band.assign(e_theta=2j * band.e_theta, e_phi=2j * band.e_phi)], "beam").assign_coords(
        beam=["a", "b"]
    )
    scan = sim.measure(beams, grid)
    for index, dipole in enumerate(dipoles):
        exact = sim.measure(dipole, grid).value.values[0]
        np.testing.assert_allclose(scan.value[:, index], [exact, 2j * exact], atol=1e-3 * abs(exact).max())
    with pytest.raises(nfff.InputError, match=r"needs one beam.*\.sel\(beam='a'\)"):
        register(beams)
    with pytest.raises(nfff.InputError, match=r"needs one frequency.*\.sel\(frequency=299792458\.0\)"):
        register(beams.sel(beam="a"))
    register(beams.sel(beam="a").sel(frequency=299792458.0))
    assert Experiment(antenna="mine").frequency == FREQUENCY


def test_bad_patterns_are_refused_with_what_would_do(tmp_path, planar_scan):
    table = abs(SMALL_PATTERN[["e_theta", "e_phi"]].isel(frequency=0, drop=True)).to_dataframe()
    (20 * np.log10(table + 1e-9)).to_csv(
        tmp_path / "gain.csv", header=["etheta_db", "ephi_db"], index_label=["theta_deg", "phi_deg"]
    )
    for given, words in (
        (
            nfff.read_pattern(tmp_path / "gain.csv", frequency=FREQUENCY, holds="pattern"),
            "needs the phase.*complex field",
        ),
        (PATTERN.sel(theta=slice(0, 90)), r"valid on about 5\d % .*theta from 0 to 180"),
        (PATTERN.where(PATTERN.theta <= 90, 0).assign(valid=PATTERN.valid), r"zero on 4\d % "),
        (PATTERN.sel(phi=[0, 90]), "a few cuts"),
        (HORN.far_field(20), "too coarse.*half that size"),
        (SMALL_PATTERN.assign(e_theta=abs(SMALL_PATTERN.e_theta), e_phi=abs(SMALL_PATTERN.e_phi)), "phase is missing"),
        (planar_scan, "This is a scan.*transform"),
        (3, "not a int"),
    ):
        with pytest.raises(nfff.InputError, match=words):
            sim.measure(given, sim.spherical_grid(5, 30))


def test_a_scan_that_cuts_the_antenna_is_told_the_distance_that_would_do(equivalent):
    for grid_at in (lambda r: sim.spherical_grid(r, 20), lambda z: sim.planar_grid(z, 6, 1)):
        with pytest.raises(nfff.InputError, match="cuts or touches the antenna") as refusal:
            sim.measure(equivalent, grid_at(0.1))
        assert scan_error(equivalent, HORN, grid_at(float(re.search(r"(\S+) m or more", str(refusal.value))[1]))) < -45


def test_a_planar_scans_solution_serves_within_its_valid_region(planar_scan, register):
    modal = quietly(planar_scan, locate="off")
    assert scan_error(modal, SMALL, sim.planar_grid(3, 4, 1), probe="huygens") < -30
    with pytest.raises(nfff.InputError, match=r"valid on \d+ % of the sphere.*between theta = 0 and"):
        sim.measure(modal, sim.spherical_grid(3, 30, 90))
    with pytest.raises(nfff.InputError, match=r"modes alone.*--box"):
        register(modal)
    register(quietly(planar_scan, box=(-0.5, -0.5, -0.2, 0.5, 0.5, 0.2)))
    with pytest.raises(nfff.InputError, match="Choose the planar geometry"):
        compare(Experiment(antenna="mine"))
    result = compare(Experiment(antenna="mine", geometry="planar", size=12, step=0.5, chi_r=0.1), ["regular"])
    assert worst(result.solutions["regular"], SMALL, (0, 40)) < -22
    assert not result.cuts.valid.sel(angle=80, method="nearest").any()


@pytest.mark.parametrize("geometry", ["spherical", "cylindrical", "planar", "nonredundant"])
def test_an_experiment_runs_at_the_antennas_frequency_on_a_scan_that_fits_it(register, geometry):
    frequency = 2 * FREQUENCY
    antenna = (
        sim.planar_array(frequency, (4, 4), taper=10).turned([(1, 0, 0), (0, 0, 1), (0, -1, 0)]).moved((0, 0.75, 0))
    )
    register(antenna)
    experiment = Experiment(antenna="mine", geometry=geometry)
    assert (experiment.frequency, experiment.changed().keys() - {"geometry"}) == (frequency, {"antenna"})
    result = compare(experiment, ["regular"])
    assert result.errors.max_error_db.item() < (-28 if experiment.applies("size") else -55)
    assert result.cuts.reference.max() > -0.1


def test_an_antenna_keeps_its_own_frequency(register):
    register(SMALL)
    assert Experiment(antenna="horn", frequency=1e9).replace(antenna="mine").frequency == FREQUENCY
    assert Experiment(antenna="mine").replace(antenna="horn") == Experiment(antenna="horn")
    with pytest.raises(nfff.InputError, match=r"known at 0\.299792458 GHz alone"):
        sweep(Experiment(antenna="mine"), {"frequency": [1e9]})


def test_a_private_antenna_travels_with_its_experiment_and_is_freed_with_it():
    antennas = [as_antenna(SMALL_PATTERN), cloud(0.3)]
    first, second = (
        Experiment(antenna=registry.PrivateName(registry.AntennaModel.fixed("horn", antenna)), angle_step=15, chi_r=0.1)
        for antenna in antennas
    )
    assert first != second and first != first.replace(antenna="dipole").replace(antenna="horn")
    assert worst(compare(first, ["regular"]).solutions["regular"], SMALL) < -60
    assert worst(compare(second, ["regular"]).solutions["regular"], antennas[1]) < -60
    sent = pickle.loads(pickle.dumps(first))
    assert sent == first and np.array_equal(antenna_of(sent).electric, antennas[0].electric)
    alive = weakref.ref(antennas[0])
    del first, antennas
    gc.collect()
    assert alive() is None


def test_other_tools_files_are_antennas(reference_data):
    for name in ("files/feko-sph/Ideal_HuygenSrc.sph", "files/ticra/dipole_fdep_1freq.ffd"):
        pattern = nfff.read_pattern(reference_data / name)
        scan = sim.measure(reference_data / name, sim.spherical_grid(FREQUENCY / pattern.frequency.item(), 15))
        transformed = nfff.transform(scan, locate="off").far_field(theta=pattern.theta, phi=pattern.phi)
        assert nfff.error_level(transformed, pattern).max() < -60
