"""Write the example scans in this folder: python data/make_examples.py"""

from pathlib import Path

import numpy as np

import nfff_core as nfff
from nfff_core.geometry.surfaces import SURFACES
from nfff_core.studies.examples import EXPERIMENTS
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
