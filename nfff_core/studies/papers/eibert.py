"""The examples of Eibert and others (2015, section 6), rebuilt on model antennas."""

import numpy as np
import xarray as xr

from nfff_core import simulation as sim
from nfff_core.analysis.currents import current_image, currents
from nfff_core.analysis.imaging import radar_cross_section, volume_image
from nfff_core.fields.expansions.radiation import fields_of
from nfff_core.geometry.mesh import Mesh
from nfff_core.geometry.shapes import box_mesh
from nfff_core.model.basics import IMPEDANCE, SPEED_OF_LIGHT, Array, Progress, amplitude_db, part_of, power_db
from nfff_core.model.scan import make_scan
from nfff_core.simulation.measurement import as_surfaces
from nfff_core.studies.experiment import Experiment
from nfff_core.studies.papers.common import (
    FREQUENCY,
    curves,
    cut_of,
    error_db,
    register,
    scalar_results,
    side_by_side,
    solve_unlocated,
    sphere_scan,
)
from nfff_core.studies.published import Curves, Maps

_SOURCE = "Eibert and others, Progress In Electromagnetics Research 151 (2015), "


def _dish(size: float, longest_edge: float) -> Mesh:
    """Part of a paraboloid, a third as high as it is wide, whose focus is at z = size / 2."""
    half = np.array([size / 2, size / 6, 0])
    flat = box_mesh(-half, half, longest_edge)
    return Mesh(flat.vertices + np.outer((flat.vertices**2).sum(axis=1) / (2 * size), (0, 0, 1)), flat.triangles)


def _in_slot(x: Array, y: Array, size: float, width: float = 1.0) -> Array:
    """Whether each point lies in the slot, which is a letter T whose strokes are `width` wavelengths wide."""
    reach = size / 12
    return ((np.abs(x) < width / 2) & (np.abs(y) < reach)) | ((np.abs(y - reach) < width / 2) & (np.abs(x) < 2 * reach))


def _reflector(full: bool, progress: Progress) -> xr.Dataset:
    size = 60 if full else 15
    true = _dish(size, longest_edge=0.354)
    feed = sim.huygens_sources(FREQUENCY, (0, 0, size / 2), (0, 1e-3, 0), (0, 0, -1))
    # The physical-optics current 2 n × H, as a dipole at each of a triangle's three nodes, and none in the slot.
    metal = np.repeat(~_in_slot(true.centres[:, 0], true.centres[:, 1], size), 3)[:, None]
    moments = 2 * metal * np.cross(np.repeat(true.normals / 3, 3, axis=0), feed.magnetic_field(true.nodes))
    antenna = sim.electric_dipoles(FREQUENCY, true.nodes, moments)
    mesh = _dish(size, longest_edge=0.31)  # The fit gets a different mesh from the simulation's.
    progress(0, "simulating the scan")
    scan = sphere_scan(antenna, 3 * size, int((2 * np.pi * antenna.radius + 10) ** 2))
    options = {"mesh": (mesh.vertices, mesh.triangles), "unknowns": "electric", "accuracy": 1e-4, "max_iterations": 30}
    solution = solve_unlocated(scan, part_of(progress, 0.1, 0.95), **options)
    fitted = currents(solution)
    angles = np.linspace(-90, 90, 721)
    j = moments.reshape(-1, 3, 3).sum(axis=1) / true.areas[:, None]
    model = xr.Dataset({"j": (("t", "a"), j), "m": (("t", "a"), 0 * j), "vertices": (("v", "a"), true.vertices)})
    seen = current_image(fitted, axis=2, pixel=0.125)
    maps = {
        "Physical optics": current_image(model.assign(triangles=(("t", "c"), true.triangles)), axis=2, pixel=0.125),
        "From the scan": seen,
    }
    x, y = np.meshgrid(seen.x, seen.y)
    depth = np.mean(seen.values[_in_slot(x, y, size, 0.5)]) - np.median(seen.values[_in_slot(x, y, size, 3)])
    exact, ours = cut_of(antenna, angles), cut_of(solution, angles)
    peak = np.linalg.norm(exact, axis=0).max()
    levels = {
        name: amplitude_db(np.linalg.norm(cut, axis=0) / peak)
        for name, cut in (("Exact", exact), ("From the scan", ours))
    }
    figures = scalar_results(
        size=("Width", "λ", size, 60),
        distance=("Scan radius", "λ", 3 * size, 180),
        slot=("Current in the slot, against that beside it", "dB", depth, None),
        error=("Largest error in the cut", "dB", error_db(ours, exact).max(), None),
    )
    pattern = curves(angles, levels | {"Error": error_db(ours, exact)}, "Level", "dB", -120)
    return xr.Dataset(figures | {"currents": side_by_side(maps), "pattern": pattern})


register(
    "eibert-reflector-slot",
    _reflector,
    (
        "A slot in a reflector, found from afar",
        _SOURCE + "figures 5 and 6.",
        "A fan-beam reflector has a slot one wavelength wide, in the shape of a T. Electric currents are fitted on the "
        "whole reflector, which is taken to have no slot, to a scan on a sphere three widths away.",
        "Simulated: the antenna is the reflector's physical-optics current without its feed, where the paper solves the "
        "whole antenna by moments. The quick size is 15 wavelengths, and the full size the paper's 60.",
    ),
    Maps("Electric current", "currents", -30),
    Curves("The narrow plane", "pattern", "angle"),
)


def _corner(full: bool, progress: Progress) -> xr.Dataset:
    edge = 20 if full else 6
    rng = np.random.default_rng(0)
    roots_of_unity = np.exp(2j * np.pi * np.arange(6) / 6)
    rim = edge * np.sqrt(2) / 3 * np.c_[roots_of_unity.real, roots_of_unity.imag, np.zeros(6)]
    hexagon = Mesh.welded(np.stack([0 * rim, rim, np.roll(rim, -1, axis=0)], axis=1)).refined(0.5)
    antenna = sim.huygens_sources(
        FREQUENCY, hexagon.nodes, np.outer(np.repeat(hexagon.areas / 3, 3), (1 / IMPEDANCE, 0, 0))
    )
    nominal = sim.planar_grid(0.4225 * edge, 3 * edge, 0.5).positions
    points = nominal + rng.uniform(-0.707, 0.707, nominal.shape)
    pol = np.broadcast_to(np.eye(3)[:2], (len(nominal), 2, 3))
    progress(0, "simulating the scan")
    scan = make_scan(points, fields_of(antenna, points, 1e-5)[0][:, :2], pol, FREQUENCY, nominal=nominal)
    opening = np.sqrt(2 / 3) * edge * np.c_[-roots_of_unity.imag[::2], roots_of_unity.real[::2], np.zeros(3)]
    options = {
        "mesh": (opening, np.array([[0, 1, 2]])),
        "unknowns": "harmonics",
        "accuracy": 1e-3,
        "max_iterations": 40,
    }
    solutions = {
        "Harmonics in boxes": solve_unlocated(scan, part_of(progress, 0.1, 0.9), **options),
        "FFT, positions ignored": solve_unlocated(
            scan, part_of(progress, 0.9, 1), positions="nominal", method="planar"
        ),
    }
    angles = np.linspace(-60, 60, 961)
    levels = {
        name: radar_cross_section(source.far_field(theta=angles, phi=0), 1.0).rcs_dbsm.values.ravel()
        for name, source in ({"Exact": antenna} | solutions).items()
    }
    errors = [error_db(cut_of(solution, angles), cut_of(antenna, angles)).max() for solution in solutions.values()]
    figures = scalar_results(
        jitter=("Scatter of the positions", "λ", np.sqrt(np.mean(np.sum((points - nominal) ** 2, axis=1))), 0.707),
        points=("Sample points", "", len(points), 3_243_601),
        peak=("Peak cross section", "dBsm", levels["Harmonics in boxes"].max(), None),
        formula=("That of a triangular trihedral, 4π a⁴ / 3λ²", "dBsm", power_db(4 * np.pi * edge**4 / 3), None),
        error=("Largest error", "dB", errors[0], None),
        error_fft=("Largest error of the FFT", "dB", errors[1], None),
    )
    return xr.Dataset(figures | {"rcs": curves(angles, levels, "Cross section", "dBsm", levels["Exact"].max() - 70)})


register(
    "eibert-corner-reflector",
    _corner,
    (
        "A corner reflector's cross section from a rough scan",
        _SOURCE + "figures 12 to 14.",
        "A plane wave falls straight into a trihedral. Its scattered field is sampled on a plane in steps of half a "
        "wavelength, each point displaced at random, and harmonics in boxes across the opening are fitted to it.",
        "Simulated and much reduced, to fit a small machine: the edges are 6 wavelengths long, or 20 at the full size, at a "
        "wavelength of 1 m. The scatterer is the hexagon that returns the triple bounce, where the paper solves all of it by moments.",
    ),
    Curves("Bistatic cross section", "rcs", "angle"),
)


def _horn_currents(full: bool, progress: Progress) -> xr.Dataset:
    width = 14 if full else 3
    antenna = sim.horn(FREQUENCY, width, 0.75 * width)
    half = width * np.array([0.6, 0.45])
    scan = sphere_scan(antenna, 12 * width, 45_051 if full else 900)
    solution = solve_unlocated(
        scan, part_of(progress, 0, 0.8), box=(*-half, -0.8 * width, *half, 0.25), max_iterations=40
    )
    progress(0.8, "finding Love's currents")
    fitted, love = currents(solution), currents(solution, love=True)
    maps = {
        f"{name}_{which}": side_by_side(
            {
                "Fitted": current_image(fitted, axis, width / 40, which),
                "Love": current_image(love, axis, width / 40, which),
            },
            f"_{name}",
        )
        for name, axis, which in (("front", 2, "j"), ("front", 2, "m"), ("side", 1, "both"))
    }
    figures = scalar_results(
        unknowns=("Unknowns", "", solution.report.unknowns.item(), 564_270),
        points=("Sample points", "", scan.sizes["point"], 45_051),
        inside=("Field that Love's currents leave inside", "dB", love.inside_db, None),
    )
    return xr.Dataset(figures | maps)


register(
    "eibert-horn-currents",
    _horn_currents,
    (
        "A horn's equivalent currents and Love's",
        _SOURCE + "figures 7 and 8.",
        "Electric and magnetic currents are fitted on a box round a horn. They radiate inwards too, so they spread over "
        "faces that the horn does not light. Love's currents are the tangential fields themselves.",
        "Simulated: an aperture of 3 wavelengths, or 14 at the full size, stands for the measured double-ridged horn. Our mesh "
        "is coarser, and Love's surface lies 0.35 wavelength outside it.",
    ),
    Maps("Electric current on the front", "front_j", -40),
    Maps("Magnetic current on the front", "front_m", -40),
    Maps("Both on a side", "side_both", -40),
)


def _ridged_horn(frequency: float) -> sim.Antenna:
    """A feed, and the tips of two ridges that its wave reaches 15 cm further on."""
    places = np.array([(0, 0, -0.08), (0, 0.05, 0.06), (0, -0.05, 0.06)])
    weights = np.array([1, 0.6, 0.6]) * np.exp(-2j * np.pi * frequency / SPEED_OF_LIGHT * np.array([0, 0.15, 0.15]))
    return sim.huygens_sources(frequency, places, np.outer(weights, (0, 1e-4, 0)))


def _image(full: bool, progress: Progress) -> xr.Dataset:
    frequencies = np.linspace(8e9, 19e9, 221 if full else 8)
    patterns = [_ridged_horn(hertz).far_field(2) for hertz in frequencies]
    image = volume_image(xr.concat(patterns, "frequency"), 0.24, progress=progress)
    peak = image.image.isel(image.image.argmax(...))
    miss = np.linalg.norm([peak[name] for name in "xyz"] - _ridged_horn(8e9).positions[0])
    figures = scalar_results(
        count=("Frequencies", "", frequencies.size, 221),
        miss=("From the brightest voxel to the feed", "mm", 1e3 * miss, None),
    )
    views = {f"along_{name}": image[f"along_{name}"].expand_dims(approach=["Brightest in line"]) for name in "xyz"}
    return xr.Dataset(figures | views)


register(
    "eibert-volume-image",
    _image,
    (
        "A volume image from 8 to 19 GHz",
        _SOURCE + "figure 11.",
        "The far fields of a wide band are summed back into a cube round the antenna, and show where it radiates.",
        "Simulated: a feed and the tips of two ridges stand for the measured horn. A non-uniform FFT takes the place of "
        "hierarchical disaggregation. The quick size has 8 frequencies, and the full size the paper's step of 50 MHz.",
    ),
    *(Maps(f"Seen along {name}", f"along_{name}", -20, square=True) for name in "xyz"),
)


def _phaseless(full: bool, progress: Progress) -> xr.Dataset:
    stride = 1 if full else 4
    antenna = sim.horn(5e9, 0.3, 0.3, length=100)
    step = stride * antenna.wavelength / 4
    snr = 15 + 20 * np.log10(stride)  # Less noise makes up for the samples that the stride leaves out.
    planes = [
        sim.measure(
            antenna,
            sim.planar_grid(z, 133 // stride * step, step),
            probe="WR187",
            progress=part_of(progress, at, at + 0.07),
        )
        for at, z in ((0, 2.2), (0.07, 5.6))
    ]
    scan = sim.magnitudes(sim.add_noise(as_surfaces(*planes), snr, against="mean"))
    solution = solve_unlocated(scan, part_of(progress, 0.14, 1), box=(-0.15, -0.15, 0, 0.15, 0.15, 0), probe="WR187")
    patterns = (source.far_field(5, theta=np.arange(0, 20.1, 0.5)) for source in (solution, antenna))
    ours, exact = (np.hypot(abs(pattern.e_theta), abs(pattern.e_phi)) for pattern in patterns)
    angles = np.linspace(-30, 30, 241)
    report = solution.report
    cuts = []
    for phi in (90, 0):
        true, retrieved = (
            np.linalg.norm(cut_of(source, angles, phi), axis=0) / float(exact.max()) for source in (antenna, solution)
        )
        levels = {"Exact": true, "From magnitudes": retrieved, "Their difference": retrieved - true}
        cuts.append(
            curves(angles, {name: amplitude_db(magnitude) for name, magnitude in levels.items()}, "Level", "dB", -60)
        )
    figures = scalar_results(
        samples=("Samples", "", scan.value.size, 71_824),
        snr=("SNR against the mean power", "dB", snr, 15),
        error=(
            "Largest difference of magnitudes within 20°",
            "dB",
            amplitude_db(abs(ours - exact).max() / exact.max()),
            None,
        ),
        agreement=("Difference between starts that fit equally well", "dB", report.agreement_db.item(), None),
    )
    return xr.Dataset(figures | {"pattern": xr.concat(cuts, "plane").assign_coords(plane=["E", "H"])})


register(
    "eibert-phaseless",
    _phaseless,
    (
        "An aperture from magnitudes on two planes",
        _SOURCE + "figure 15.",
        "A square aperture of 30 cm is scanned at 5 GHz with waveguide probes, 2.2 and 5.6 m away. Noise is added and the "
        "phase is thrown away. The scan supports 20 degrees.",
        "Our aperture has a TE10 field, and currents on a plate stand for it. The quick size takes every fourth row and column "
        "with 12 dB less noise; the full size is the paper's. The planes are so far away that a pattern with other side lobes fits "
        "almost as well, so the report calls the retrieval doubtful.",
    ),
    Curves("Both planes", "pattern", "angle", "plane"),
    experiment=Experiment(
        antenna="horn", geometry="planar", phase="none", chi_r=0, chi_lateral=0, size=14, step=0.5, snr=50
    ),
)
