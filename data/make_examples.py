"""Write the example scans in this folder: python data/make_examples.py"""

from pathlib import Path

import numpy as np

import nfff_core as nfff
from nfff_core import simulation as sim
from nfff_core.geometry.surfaces import SURFACES
from nfff_core.studies.comparison import antenna_of
from nfff_core.studies.examples import EXPERIMENTS, array_channels
from nfff_core.studies.registry import GEOMETRIES

for name, experiment in EXPERIMENTS.items():
    scan = nfff.studies.simulate(experiment)
    surface = SURFACES[GEOMETRIES[experiment.geometry].method]()
    coordinates = surface.coordinates(scan.position.values)
    # The file states its own angles, so the readings are taken along the unit vectors that those define.
    field = np.einsum("nc,nca->na", scan.value.values[0], scan.pol.values)
    readings = np.einsum("na,nca->cn", field, surface.frame(*coordinates[:2])[:, :2])
    columns = {
        f"{axis}_deg" if angular else f"{axis}_m": np.degrees(values) if angular else values
        for axis, angular, values in zip(surface.axes, (*surface.angular, False), coordinates)
    }
    for axis, values in zip(surface.axes, readings):
        columns |= {f"e{axis}_re": values.real, f"e{axis}_im": values.imag}
    header = f"# Simulated: {experiment!r}\n# frequency_hz = {experiment.frequency:g}\n{','.join(columns)}"
    table = np.column_stack(list(columns.values()))
    np.savetxt(Path(__file__).with_name(f"{name}.csv"), table, "%.7g", ",", header=header, comments="")

scan = nfff.studies.example_scan("array-dead-element")
readings = scan.value.values[0].T
table = np.column_stack(
    [1e3 * scan.position.values, *(part for channel in readings for part in (channel.real, channel.imag))]
)
header = "# Simulated: 6 x 6 elements, with a dead one at x = 31.5 mm, y = -10.5 mm\n# frequency_hz = 1e10\n"
header += "x_mm,y_mm,z_mm,ex_re,ex_im,ey_re,ey_im"
np.savetxt(
    Path(__file__).with_name("array-dead-element.csv"), np.round(table, 2), "%g", ",", header=header, comments=""
)

# The walk-through's scan, as a range's own software might save it: no frequency, no radius, and a few lost locks.
horn, grid = antenna_of(EXPERIMENTS["horn-sphere"]), sim.spherical_grid(0.24, 6)
scan = sim.add_noise(sim.add_faults(sim.measure(horn, grid, probe="WR90"), outliers=0.004), 75)
readings = 0.02 * scan.value.values[0].T
parts = [part for channel in readings for part in (20 * np.log10(abs(channel)), np.angle(channel, deg=True))]
header = "Theta (deg);Phi (deg);Etheta amp (dB);Etheta phase (deg);Ephi amp (dB);Ephi phase (deg)"
table = np.column_stack([*np.degrees(grid.nominal[:, :2].T), *parts])
np.savetxt(
    Path(__file__).with_name("horn-range.txt"), table, "%.3f", ";", header=f"Horn 17, simulated\n{header}", comments=""
)

field = horn.far_field(4).isel(frequency=0).stack(row=["theta", "phi"])
parts = [part for component in (field.e_theta, field.e_phi) for part in (component.real, component.imag)]
header = "# The horn's exact far field\n# frequency_hz = 1e10\ntheta_deg,phi_deg,etheta_re,etheta_im,ephi_re,ephi_im"
table = np.column_stack([field.theta, field.phi, *np.round(parts, 8)])
np.savetxt(Path(__file__).with_name("horn-simulated.csv"), table, "%.5g", ",", header=header, comments="")

scan = nfff.studies.example_scan("array-beams")
rows = [
    f"{name},{1e3 * x:.0f},{1e3 * y:.0f},{1e3 * z:.0f},{','.join(f'{part:.2f}' for part in readings.view(float))}"
    for name, values in zip(scan.beam.values, scan.value.values[:, 0])
    for (x, y, z), readings in zip(scan.position.values, np.ascontiguousarray(values))
]
header = "# Simulated: 6 x 4 coupled elements\n# frequency_hz = 1e10\nbeam,x_mm,y_mm,z_mm,ex_re,ex_im,ey_re,ey_im"
Path(__file__).with_name("array-beams.csv").write_text("\n".join([header, *rows, ""]))

array = array_channels()
rows = [f"{name},{1e3 * x:g},{1e3 * y:g}" for name, x, y in zip(array.element.values, array.x.values, array.y.values)]
Path(__file__).with_name("array-layout.csv").write_text("\n".join(["element,x_mm,y_mm", *rows, ""]))
rows = [
    f"{beam},{name},{20 * np.log10(abs(weight)):z.1f},{np.angle(weight, deg=True).round(3) % 360:g}"
    for (beam, name), weight in array.commanded.to_series().items()
]
Path(__file__).with_name("array-weights.csv").write_text("\n".join(["beam,element,amplitude_db,phase_deg", *rows, ""]))
