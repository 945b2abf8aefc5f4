"""The experiments of Wittmann, Alpert and Francis (1998)."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from nfff_core.model.basics import Progress, part_of
from nfff_core.results.solution import Solution
from nfff_core.studies.comparison import compare, grid_of
from nfff_core.studies.experiment import Experiment
from nfff_core.studies.published import STUDIES, Curves, Cuts, Study, published

SOURCE = (
    "R. C. Wittmann, B. K. Alpert and M. H. Francis, Near-Field Antenna Measurements Using Nonideal Measurement "
    "Locations, IEEE Transactions on Antennas and Propagation, 1998"
)
_RADIOMETER = Experiment(
    antenna="radiometer",
    geometry="planar",
    frequency=31.65e9,
    distance=6,
    size=64,
    step=0.4,
    errors="periodic",
    chi_r=1,
    chi_lateral=0.3,
    method="wittmann",
    weights="uniform",
)
CASES = {
    1: _RADIOMETER.replace(chi_r=0.2, chi_lateral=0.14),
    2: _RADIOMETER,
    3: _RADIOMETER.replace(errors="scalloped"),
    4: _RADIOMETER.replace(errors="scalloped", trim=0.1),
    5: _RADIOMETER.replace(steer=30),
}
_POLAR = _RADIOMETER.replace(geometry="plane-polar", errors="random", chi_r=0, chi_lateral=0)
POLAR_CASES = {"plain": _POLAR, "weighted": _POLAR.replace(weights="area"), "thinned": _POLAR.replace(thin=0.16)}
_DISH = Experiment(
    antenna="dish", geometry="planar", frequency=4e9, distance=5, size=40, step=0.4, errors="columns", chi_r=0.5, snr=60,
    method="wittmann", weights="uniform",
)  # fmt: skip

_SIMULATED = (
    "The paper starts from a measured scan that is not public. Ours is simulated in closed form on a tapered aperture of "
    "the same size, so the patterns differ in detail."
)
_CONDITION = (
    "At 0.4 λ this grid has about 13,000 propagating modes, not the paper's 20,000; that many would reach into the "
    "evanescent band, which may be why its condition numbers and iteration counts are higher than ours."
)
_HISTORY = Curves("Residual of the normal equations", "residual", "iteration", log_y=True)


def _convergence(solutions: dict[str, Solution], dim: str) -> xr.Dataset:
    """The solver's residual history, condition number, iterations and points for each solution, along `dim`."""
    labels = xr.DataArray(list(solutions), dims=dim, name=dim)
    reports = [solution.report.isel(frequency=0, drop=True) for solution in solutions.values()]
    report = xr.concat(
        [r.assign_coords(iteration=np.arange(r.sizes["iteration"])) for r in reports], labels, join="outer"
    )
    history = report.residual_history.assign_attrs(long_name="Relative residual")
    history.iteration.attrs["long_name"] = "Iteration"
    return xr.Dataset(
        {
            "residual": history,
            "condition": report.condition.assign_attrs(long_name="Condition number c²"),
            "iterations_to_1e4": (history > 1e-4).sum("iteration").assign_attrs(long_name="Iterations to 1e-4"),
            "iterations": report.iterations.assign_attrs(long_name="Iterations to 1e-8"),
            "points": report.points.assign_attrs(long_name="Points used"),
        }
    )


def _with_paper(data: xr.Dataset, paper: dict[str, dict]) -> xr.Dataset:
    """The `data` with the `paper`'s values of its variables."""
    return data.assign({f"published_{name}": published(data[name], values) for name, values in paper.items()})


def _register_displaced(
    name: str,
    title: str,
    about: str,
    experiment: Experiment,
    paper: dict[str, dict],
    differences: str = f"{_SIMULATED} {_CONDITION}",
    others: Sequence[str] = (),
    span: tuple[float, float] = (-30, 30),
) -> None:
    """Register a study of a displaced grid, which is transformed as Wittmann does, by the `others`, and with the errors ignored."""

    def run(progress: Progress) -> xr.Dataset:
        comparison = compare(experiment, ["regular", "wittmann", *others, "ignored"], progress=progress)
        solver = _convergence({"corrected": comparison.solutions["wittmann"]}, "fit")
        cuts, errors = comparison.cuts, comparison.errors
        loss = (cuts.reference.max() - cuts.level.max(["cut", "angle"])).assign_attrs(
            long_name="Loss of gain", units="dB"
        )
        data = cuts.merge(solver).assign(
            gain_loss_db=loss, max_error_db=errors.max_error_db, percent_error=errors.percent_error
        )
        return _with_paper(data, paper)

    STUDIES[name] = Study(
        title, SOURCE, about, differences, experiment, run, (Cuts("Principal cuts", span, -70), _HISTORY)
    )


def _solver_figures(**figures: float) -> dict[str, dict]:
    """The paper's `figures` for the corrected fit, as `_with_paper` takes them."""
    return {name: {("corrected",): value} for name, value in figures.items()}


_GRID = "A 25 cm radiometer at 31.65 GHz on 161 × 161 points 0.4 λ apart."
_register_displaced(
    "wittmann-case-1",
    "Case 1: moderate errors",
    f"{_GRID} The positions are off by up to 0.14 λ sideways and 0.2 λ in z.",
    CASES[1],
    _solver_figures(condition=13, iterations_to_1e4=5, iterations=19) | {"gain_loss_db": {("ignored",): 2}},
)
_register_displaced(
    "wittmann-case-2",
    "Case 2: severe errors",
    f"{_GRID} The positions are off by up to 0.3 λ sideways and a wavelength in z; ignoring that destroys the beam.",
    CASES[2],
    _solver_figures(condition=21, iterations_to_1e4=9, iterations=29),
)
_register_displaced(
    "wittmann-case-3",
    "Case 3: scalloped edges",
    f"{_GRID} The errors of case 2 are shifted in phase, which leaves gaps along the edges and spoils the conditioning.",
    CASES[3],
    _solver_figures(condition=490, iterations=89),
)
_register_displaced(
    "wittmann-case-4",
    "Case 4: trimmed edges",
    f"{_GRID} Case 3 with the period shortened by 0.1 λ on each side and the points outside it dropped.",
    CASES[4],
    _solver_figures(condition=42, iterations=37, points=25_801),
    f"{_SIMULATED} {_CONDITION} Our case 3 is well conditioned already, and trimming makes it worse, not better.",
)
_register_displaced(
    "wittmann-case-5",
    "Case 5: steered beam",
    f"{_GRID} The errors of case 2 with the beam at 30°, where correcting z alone is not enough.",
    CASES[5],
    _solver_figures(condition=21, iterations=29) | {"gain_loss_db": {("distance-only",): 1}},
    others=["distance-only"],
    span=(-10, 65),
)
_register_displaced(
    "wittmann-dish",
    "Dish with z errors (simulated)",
    "A 1.2 m dish at 4 GHz. The plane's z is off by up to half a wavelength as a function of x, periodically and at random.",
    _DISH,
    {},
    "The authors' measurement is not public, so this is simulated on a tapered aperture with noise 60 dB down. The paper "
    "shows patterns and gives no error figure. Its corrected pattern differs from the undisturbed one by multiple "
    "reflections, which the model lacks.",
    span=(-45, 45),
)
_BASIC_DISH_STUDY = STUDIES["wittmann-dish"]


def _dish(progress: Progress) -> xr.Dataset:
    """The dish's study with the one number that the paper states, to hold the rebuilt errors against."""
    largest = xr.DataArray(np.abs(grid_of(_DISH).actual[:, 2] / _DISH.wavelength - _DISH.value("distance")).max())
    data = _BASIC_DISH_STUDY.run(progress).assign(
        largest_z_error=largest.assign_attrs(long_name="Largest z error", units="λ")
    )
    return _with_paper(data, {"largest_z_error": {(): 0.5}})


STUDIES["wittmann-dish"] = replace(_BASIC_DISH_STUDY, run=_dish)


def _plane_polar(progress: Progress) -> xr.Dataset:
    steps = np.linspace(0, 1, len(POLAR_CASES) + 1)
    comparisons = {
        name: compare(case, ["wittmann"], progress=part_of(progress, steps[index], steps[index + 1], f"{name}: "))
        for index, (name, case) in enumerate(POLAR_CASES.items())
    }
    cuts = xr.concat(
        [c.cuts.assign_coords(approach=[name]) for name, c in comparisons.items()],
        "approach",
        data_vars="minimal",
        compat="override",
        coords="minimal",
    )
    solver = _convergence({name: c.solutions["wittmann"] for name, c in comparisons.items()}, "approach")
    paper = {
        "condition": {("plain",): 2400, ("weighted",): 46, ("thinned",): 6},
        "iterations": {("weighted",): 29, ("thinned",): 17},
        "points": {("plain",): 65_000, ("thinned",): 44_000},
    }
    return _with_paper(cuts.merge(solver), paper)


STUDIES["wittmann-plane-polar"] = Study(
    "Plane-polar grid",
    SOURCE,
    "The radiometer on rings 0.4 λ apart, whose points crowd at the centre: fitted as they are, weighted by area, and "
    "thinned to 0.16 λ. The paper's plain fit was still at 5e-7 after 100 iterations.",
    f"{_SIMULATED} The paper weights by radius, and we by the area that each point stands for, which also evens out the "
    f"square's edges. {_CONDITION}",
    POLAR_CASES["weighted"],
    _plane_polar,
    (Cuts("Principal cuts", (-30, 30), -70), _HISTORY),
)
