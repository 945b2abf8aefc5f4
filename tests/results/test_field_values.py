"""H, the power density, their validity and their uncertainty, against closed-form dipoles."""

import warnings

import numpy as np
import pytest
import xarray as xr

import nfff_core as nfff
from helpers import FACING_X, FREQUENCY, cloud, quietly, scan_of
from nfff_core import simulation as sim
from nfff_core.geometry.surfaces import spread_directions

pytestmark = pytest.mark.xdist_group("field")
HORN = sim.horn(FREQUENCY, 3, 2.5)
IN_THE_BEAM = np.array([(0, 0, 3), (0.6, -0.4, 3.2), (-1, 1, 6), (2, 1, 24), (-9, 12, 120)], float)
GRIDS = {
    "spherical": sim.spherical_grid(4, 7.5),
    "planar": sim.planar_grid(2.5, (14, 14), 0.47),
    "cylindrical": sim.cylindrical_grid(3, 12, 0.47, 9),
}
NOT_VALID = {"spherical": (0, 0, 1.6), "planar": (20, 0, 3), "cylindrical": (3, 0, 20)}


def length(vectors):
    return np.linalg.norm(vectors, axis=-1)


def poynting(antenna, points):
    return length(np.cross(antenna.near_field(points), antenna.magnetic_field(points).conj()).real) / 2


def radiated(antenna):
    """The flux through a sphere."""
    outward = spread_directions(1500)
    flux = np.cross(antenna.near_field(9 * outward), antenna.magnetic_field(9 * outward).conj()).real / 2
    return 4 * np.pi * 81 * (flux * outward).sum(axis=1).mean()


def quiet_field(*arguments, **options):
    with warnings.catch_warnings(action="ignore", category=nfff.TrustWarning):
        return nfff.field(*arguments, **options)


def measured(geometry, snr, **options):
    turn = np.array(FACING_X if geometry == "cylindrical" else np.eye(3))
    antenna = HORN.turned(turn)
    return antenna, turn, quietly(sim.add_noise(scan_of(antenna, GRIDS[geometry]), snr), **options)


@pytest.fixture(scope="module", params=list(GRIDS))
def default(request):
    return request.param, *measured(request.param, 70)


@pytest.fixture(scope="module")
def sphere():
    return measured("spherical", 50)[2]


def assert_uncertainty_holds(solution, antenna, turn):
    """On a few distances, since each takes a sum of its own."""
    rng, surface = np.random.default_rng(0), solution._fits[0].expansion.surface
    u, v, _ = surface.coordinates(rng.normal(size=(400, 3)) * (1.5, 1.5, 2) @ turn.T)
    points = surface.points(u, v, rng.choice([2.2, 2.9, 6, 15], u.size))
    values = quiet_field(solution, points).isel(frequency=0)
    valid = values.valid.values
    errors = {
        "electric_field": length(values.electric_field.values - antenna.near_field(points)),
        "magnetic_field": length(values.magnetic_field.values - antenna.magnetic_field(points)),
        "power_density": abs(values.power_density.values - poynting(antenna, points)),
    }
    assert valid.mean() > 0.6
    for name, error in errors.items():
        assert 0.15 < np.quantile((error / values[f"{name}_plus_minus"].values)[valid], 0.93) < 1, name


def test_h_and_the_power_density_of_a_horn_are_the_closed_form(default):
    _, antenna, turn, solution = default
    points = IN_THE_BEAM @ turn.T
    magnetic, density = solution.magnetic_field(points), solution.power_density(points)
    assert (magnetic.dims, density.dims) == (("frequency", "point", "axis"), ("frequency", "point"))
    assert (magnetic.units, density.units) == ("A/m", "W/m^2")
    assert magnetic.valid.all()
    assert (length(magnetic.values[0] - antenna.magnetic_field(points)) < 0.003 * length(magnetic.values[0])).all()
    np.testing.assert_allclose(density[0], poynting(antenna, points), rtol=0.02)


def test_the_uncertainty_holds_after_saving_and_what_the_scan_missed_is_not_valid(default, tmp_path):
    geometry, antenna, turn, solution = default
    nfff.write_solution(solution, tmp_path / "solution.nc")
    reopened = nfff.read_solution(tmp_path / "solution.nc")
    assert_uncertainty_holds(reopened, antenna, turn)
    with pytest.warns(nfff.TrustWarning, match="not valid|nearest to the antenna"):
        assert not reopened.power_density(NOT_VALID[geometry]).valid.any()


@pytest.mark.parametrize("geometry", list(GRIDS))
def test_the_uncertainty_of_modes_alone_holds(geometry):
    antenna, turn, solution = measured(geometry, 45, locate="off")
    assert_uncertainty_holds(solution, antenna, turn)


def test_a_located_antenna_has_its_field_between_its_mouth_and_a_plane():
    """The plane's own modes ripple there by 13 %."""
    antenna, points = sim.horn(FREQUENCY, 2.5, 2, length=2), np.linspace((0, 0, 1), (0, 0, 1.8), 5)
    solution = quietly(sim.add_noise(scan_of(antenna, sim.planar_grid(3, (12, 12), 0.47)), 50))
    density = solution.power_density(points)[0]
    assert solution._fits[0].located is not None
    assert (abs(density - poynting(antenna, points)) < np.minimum(0.03 * density, density.plus_minus)).all()


def test_a_weak_cable_counts_as_part_of_an_antenna_whose_size_is_estimated():
    lengths = np.arange(0.1, 2.4, 0.2)
    currents = np.outer(0.015 * np.exp(-(2j * np.pi + 0.3) * lengths), (0, 0, 1))
    antenna = sim.electric_dipoles(FREQUENCY, (0, 0, 0), (0, 1, 0))
    antenna += sim.electric_dipoles(FREQUENCY, (0.1, 0, 0) - np.outer(lengths, (0, 0, 1)), currents)
    scan = sim.add_noise(scan_of(antenna, sim.spherical_grid(6, 7.5)), 55)
    points = np.array([(0.1, 0.1, -1.5), (0.1, 0.1, -1.9), (0.1, 0.1, -3.2), (0, 0, 3.2)])
    guessed, given = (quiet_field(quietly(scan, **size), points).isel(frequency=0) for size in ({}, {"radius": 2.4}))
    assert guessed.valid.values.tolist() == given.valid.values.tolist() == [False, False, True, True]
    assert (abs(guessed.power_density - poynting(antenna, points)) < guessed.power_density_plus_minus)[2:].all()
    assert "size was estimated" in guessed.notes
    assert "size was estimated" not in given.notes


def test_the_uncertainty_holds_in_a_beam_that_leaves_through_the_open_end_of_a_cylinder():
    antenna, points = sim.horn(FREQUENCY, 2, 1.5), np.outer([2, 3, 5, 8, 30, 300], (0, 0, 1))
    outward = spread_directions(200)
    outward = outward[abs(outward[:, 2]) < 0.94]
    outward /= length(outward[:, :2])[:, None]
    pol = np.stack([np.cross((0, 0, 1), outward), np.broadcast_to((0, 0, 1), outward.shape)], axis=1)
    readings = np.einsum("pa,pca->pc", antenna.near_field(5 * outward), pol)
    scan = sim.add_noise(nfff.make_scan(5 * outward, readings, pol, FREQUENCY), 50)
    density = quietly(scan, box=(-1.1, -0.9, -0.4, 1.1, 0.9, 0.1)).power_density(points)[0]
    assert 0.1 < (abs(density - poynting(antenna, points)) / density.plus_minus).max() < 0.7


def test_a_stated_power_scales_all(default):
    """The plane misses 2 % of the power, behind it."""
    _, antenna, turn, solution = default
    points = IN_THE_BEAM[2:] @ turn.T
    values, gain = quiet_field(solution, points, radiated_power=5).isel(frequency=0), 5 / radiated(antenna)
    error = abs(values.power_density - gain * poynting(antenna, points))
    assert (error < np.minimum(0.03 * values.power_density, values.power_density_plus_minus)).all()
    np.testing.assert_allclose(
        length(values.magnetic_field), gain**0.5 * length(antenna.magnetic_field(points)), rtol=0.015
    )


def test_a_small_scan_says_that_its_scale_is_too_high():
    solution = quietly(scan_of(HORN, sim.planar_grid(3, (8, 8), 0.47)), locate="off")
    with pytest.warns(nfff.TrustWarning, match="dB too high"):
        density = solution.power_density((0, 0, 50), radiated_power=1)
    assert 0 < density.item() - poynting(HORN, (0, 0, 50))[0] / radiated(HORN) < density.plus_minus.item()


def test_the_uncertainty_is_the_patterns_far_away_and_grows_towards_the_antenna(sphere):
    distances = np.array([2.3, 3, 6, 1000])
    margins = sphere.near_field(distances[:, None] * (0, 0, 1)).plus_minus.values[0]
    assert (np.diff(margins) < 0).all()
    assert margins[0] * distances[0] > 1.5 * margins[-1] * distances[-1]
    assert margins[-1] * distances[-1] == pytest.approx(sphere.far_field(theta=0, phi=0).error.item(), rel=0.05)


def test_an_entered_term_widens_the_uncertainty(sphere):
    wider = measured("spherical", 50, terms={"drift": 0.5})[2].power_density((0, 0, 9))
    assert 0.1 < (wider.plus_minus / wider).item() < 0.14
    assert wider.plus_minus.item() > 5 * sphere.power_density((0, 0, 9)).plus_minus.item()


def test_inside_the_antenna_is_refused_or_has_no_value(sphere):
    for method in (sphere.magnetic_field, sphere.power_density):
        with pytest.raises(nfff.InputError, match="the antenna"):
            method((0, 0, 0.2))
    with pytest.warns(nfff.TrustWarning, match="1 of the 2 values are not valid"):
        values = nfff.field(sphere, [(0, 0, 0.2), (0, 0, 5)])
    assert values.valid.values.tolist() == values.power_density.notnull().values.tolist() == [[False, True]]


def test_sources_give_h_and_doubt_what_is_next_to_them():
    antenna, points = cloud(0.3), np.array([(0.6, 0, 0), (0, 1.5, 0.5), (3, 3, 3)])
    solution = quietly(scan_of(antenna, sim.spherical_grid(2, 15)), sphere=(0, 0, 0, 0.4))
    magnetic = solution.magnetic_field(points)[0]
    assert magnetic.valid.values.tolist() == [False, True, True]
    assert (length(magnetic.values - antenna.magnetic_field(points)) < 0.003 * length(magnetic.values))[1:].all()


def test_an_antenna_that_was_located_among_scattered_samples_counts_once():
    antenna, rng = cloud(0.4), np.random.default_rng(0)
    places = spread_directions(300) * rng.uniform(2, 6, (300, 1))
    solution = quietly(nfff.make_scan(places, antenna.near_field(places), np.eye(3), FREQUENCY))
    assert solution._fits[0].located is not None
    exact = antenna.near_field((3, 4, 5))
    assert length(solution.near_field((3, 4, 5)).values[0] - exact) < 0.01 * length(exact)


def test_over_a_ground_the_power_goes_into_half_of_the_sphere_and_nothing_below_is_valid():
    pair = sim.electric_dipoles(FREQUENCY, [(0, 0, 0.3), (0, 0, -0.3)])
    solution = quietly(scan_of(pair, sim.spherical_grid(3, 15, 90)), ground=0)
    values = quiet_field(solution, [(4, 0, 1), (4, 0, -1)], radiated_power=1).isel(frequency=0)
    assert values.valid.values.tolist() == [True, False]
    assert values.power_density[0] == pytest.approx(2 * poynting(pair, (4, 0, 1))[0] / radiated(pair), rel=0.01)


def test_a_pattern_gives_the_field_in_front_of_its_aperture():
    points = np.array([(0, 0, 1.4), (0.5, 0.3, 3), (3, 0, 30)])
    values = nfff.field(HORN.far_field(5), points).isel(frequency=0)
    error = length(values.magnetic_field.values - HORN.magnetic_field(points))
    assert (error < values.magnetic_field_plus_minus).all()
    assert (error < 0.003 * length(values.magnetic_field.values))[1:].all()
    np.testing.assert_allclose(values.power_density, poynting(HORN, points), rtol=0.02)
    with pytest.raises(nfff.InputError, match="whole sphere"):
        nfff.field(HORN.far_field(theta=range(0, 91, 5), phi=range(0, 360, 5)), points)


def test_each_beam_and_frequency_has_its_own_field():
    grid, points = sim.spherical_grid(2, 15), [(0, 1, 3), (2, 0, 0)]
    antennas = {
        name: [sim.electric_dipoles(hertz, (0.1, 0, 0), moment) for hertz in (2e8, 3e8)]
        for name, moment in (("up", (0, 0, 1)), ("across", (2, 0, 1j)))
    }
    scans = [
        xr.concat([scan_of(antenna, grid) for antenna in sweep], "frequency", "minimal") for sweep in antennas.values()
    ]
    solution = quietly(xr.concat(scans, xr.DataArray(list(antennas), dims="beam", name="beam"), ["value"]))
    density, values = solution.power_density(points, radiated_power=3), nfff.field(solution, points, radiated_power=3)
    exact = [[3 * poynting(antenna, points) / radiated(antenna) for antenna in sweep] for sweep in antennas.values()]
    assert density.dims == density.plus_minus.dims == ("beam", "frequency", "point")
    np.testing.assert_allclose(density, exact, rtol=0.003)
    np.testing.assert_allclose(values.power_density, exact, rtol=0.003)
