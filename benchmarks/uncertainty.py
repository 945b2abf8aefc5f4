"""What error bars cost, and how well they hold on the NEC-2 cases in NFFF_REFERENCE_DATA."""

import json
from collections.abc import Iterator

import nfff_core as nfff
from benchmarks.harness import Figure, reference_data
from benchmarks.modal import timed
from calibration import calibration


def uncertainty_cost() -> Iterator[Figure]:
    stated = {"snr": 70, "phase_error": 0.5, "position_error": 5e-5, "probe_error": 0.1}
    plainly = {"locate": "off"}
    box = {"box": (-0.42, -0.1, -0.02, 0.42, 0.1, 0.02)}
    for name, options in (
        ("horn-sphere", {}),
        ("array-plane", plainly),
        ("panel-cylinder", plainly),
        ("array-robot", box),
    ):
        scan = nfff.studies.example_scan(name)
        plain, barred = min(timed(scan, **options)[0] for _ in range(2)), timed(scan, **options, **stated)[0]
        detail = f"{barred:.1f} s against {plain:.2f} s"
        yield Figure(f"Error bars from four causes, {name}", barred / plain, 20, "plain transforms", detail)


def uncertainty_calibration() -> Iterator[Figure]:
    if not (data := reference_data("the calibration of the error bars")):
        return
    modal = ("spherical-yagi", "cylindrical-panel", "planar-array", "plane-polar-array")
    for name, shaped in (*((name, False) for name in modal), *((name, True) for name in modal[:2])):
        folder = data / "cases" / name
        scan, arguments = (
            nfff.read_scan(folder / "scan.csv"),
            json.loads((folder / "case.json").read_text())["runs"][-1]["args"],
        )
        options = {"box": tuple(map(float, arguments[3].split(",")))} if shaped else {"locate": "off"}
        for cause in ("snr", "phase_error", "position_error"):
            # Sources have few degrees of freedom, so one trial's error varies more.
            ratio, covered = calibration(scan, cause, 24 if shaped else 6, realizations=12, **options)
            label = f"{name}{', sources' * shaped}, {cause}"
            yield Figure(f"{label}: sigma", abs(ratio), 1.5, "dB from the actual error", f"{ratio:+.2f} dB")
            yield Figure(f"{label}: band", abs(covered - 94.5), 4.5, "points from 94.5 %", f"holds {covered:.1f} %")


BENCHMARKS = [uncertainty_cost, uncertainty_calibration]
