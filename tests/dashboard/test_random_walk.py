"""A seeded random walk through each page in Chromium ends with the library's numbers for the settings on show.

NFFF_WALK_SEEDS=1,2,3 and NFFF_WALK_ROUNDS=4 give other and longer walks.
"""

import os

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import nfff_core as nfff
from nfff_core.analysis.result_summary import chief_figures
from nfff_core.model.units import ANGLE, FREQUENCY, LENGTH, lengths, quantity
from nfff_core.planning import plan_lines
from nfff_core.plot.lessons import LESSONS
from nfff_core.plot.lessons.base import Slider
from nfff_core.studies import Experiment, compare, run_study, sweep
from nfff_core.studies.examples import EXAMPLES
from nfff_core.studies.experiment import PARAMETERS
from nfff_core.studies.published import beside_published
from nfff_dashboards import text
from walking import Expected, Page, Walk, slider

pytestmark = [pytest.mark.xdist_group("browser"), pytest.mark.shared_fits]
SEEDS = os.environ.get("NFFF_WALK_SEEDS", "0").split(",")
ROUNDS = int(os.environ.get("NFFF_WALK_ROUNDS", "1"))
NAMES = {about.title: name for name, about in PARAMETERS.items()}


def value_of(name, shown):
    if PARAMETERS[name].choices is None:
        return float(shown) if shown else None
    return {label: choice for choice, label in PARAMETERS[name].labels().items()}[shown]


def has_column(name, values):
    return lambda path: np.testing.assert_allclose(pd.read_csv(path, comment="#")[name], np.ravel(values), 1e-6, 1e-9)


def explored(shown):
    result = compare(Experiment(**{NAMES[key]: value_of(NAMES[key], shown[key]) for key in shown if key in NAMES}))
    largest = result.errors.max_error_db.values
    return Expected(
        [text.amount(level, "dB") for level in largest],
        {("cut1", "Corrected"): result.cuts.level.sel(approach="corrected").values[0]},
        has_column("max_error_db", largest),
    )


def swept(shown):
    start, stop, points = float(shown["From"]), float(shown["To"]), int(shown["Points"])
    if points < 2 or (shown["Spacing"] == "Logarithmic" and min(start, stop) <= 0):
        raise nfff.InputError
    spread = (np.linspace if shown["Spacing"] == "Linear" else np.geomspace)(start, stop, points)
    axes = {NAMES[shown["Parameter"]]: [float(f"{value:.4g}") for value in spread]}
    if family := NAMES.get(shown["A curve for each"]):
        axes[family] = [value_of(family, part) for part in shown["Its values"].split(", ")]
    errors = sweep(Experiment(), axes, repeats=int(shown["Repeats (seeds)"]))
    measure = errors[{"Overall error (%)": "percent_error", "Largest error level (dB)": "max_error_db"}[shown["Show"]]]
    means = measure.mean("repeat")
    return Expected(
        [text.number(value) for value in means.values.ravel()],
        {} if family else {("sweep1", "Corrected"): means.sel(approach="corrected").values},
        has_column(measure.name, measure),
    )


def reproduced(shown):
    data = run_study(shown["Experiment"].replace(":", "").replace(" ", "-").lower())
    return Expected(
        [text.number(ours) for _, _, ours, _ in beside_published(data)],
        check_export=lambda path: xr.testing.assert_allclose(xr.load_dataset(path), data),
    )


def planned(shown):
    by_start = {label.partition(" (")[0]: value or None for label, value in shown.items()}
    shape = {"Rounded cylinder": "rounded_cylinder", "Ellipsoid": "ellipsoid"}[shown["Antenna's shape"]]
    plan = nfff.plan(
        geometry={"Sphere, non-redundant": "nonredundant", "Sphere": "spherical", "Cylinder": "cylindrical"}[
            shown["Geometry"]
        ],
        frequency=quantity(by_start["Frequency"], FREQUENCY, ""),
        distance=quantity(by_start["Distance"], LENGTH, ""),
        angle=quantity(by_start.get("Valid angle"), ANGLE, ""),
        magnitude_only=shown["Phase"] == "Magnitude only",
        **{shape: lengths(by_start.get("Height, radius") or by_start["Height without caps, radius"], "")},
    )
    texts = [words for label, words in plan_lines(plan) if label != "Error" or np.isfinite(plan.predicted_error_db)]
    return Expected(texts, check_export=has_column("phi_deg", plan.phi_deg))


def taught(shown):
    """A new lesson's controls appear one by one. Until all are there, it expects a text that no page has, so the walk waits."""
    lessons = [lesson for lesson in WALKED_LESSONS if {control.label for control in lesson.controls} == set(shown)]
    if not lessons:
        return Expected(["The controls are those of no lesson."])
    (lesson,) = lessons
    settings = {
        control.name: float(shown[control.label])
        if isinstance(control, Slider)
        else {label: choice for choice, label in control.labels.items()}[shown[control.label]]
        for control in lesson.controls
    }
    return Expected([lesson.frame(**settings).sentence])


def measured(shown):
    (example,) = (name for name, entry in EXAMPLES.items() if shown["Scan"].endswith(entry.label))
    scan = nfff.studies.example_scan(example)
    solution = nfff.transform(
        scan,
        frequency=float(shown["Frequency (GHz)"]) * 1e9 if "Frequency (GHz)" in shown else None,
        probe={"Ideal dipole": None, "Huygens source": "huygens"}[shown["Probe"]],
        locate=shown.get("Locate the antenna", "auto"),
        modes=int(shown["Mode count"]) if shown.get("Mode count") else None,
    )
    figures = nfff.figures(solution.far_field(step=1))
    directivity = figures.directivity_dbi.values
    return Expected(
        [value for _, value in chief_figures(figures)],
        check_export=has_column("directivity_dbi", directivity),
        check_script=lambda variables: np.testing.assert_allclose(variables["figures"].directivity_dbi, directivity),
    )


WALKED_LESSONS = [LESSONS[name] for name in ("sampling", "truncation", "positions", "probe")]
PAGES = {
    "explore": Page(
        "",
        {
            "Antenna": ["4 × 10 dipoles (Farouq)", "8 × 8 tapered array", "One short dipole"],
            "Geometry": ["Sphere", "Cylinder", "Plane"],
            "χ distance (λ)": slider("Home"),
            "SNR (dB)": slider("End"),
            "Mode count (N)": slider("Home"),
            "Distance (λ)": slider("Home"),
        },
        explored,
        buttons=["Scan", "Error budget", "Convergence"],
        export=["Data and Python", "Errors (CSV)"],
    ),
    "studies": Page(
        "page=studies&points=2",
        {
            "Parameter": ["χ distance (λ)", "χ angle (°)"],
            "From": ["0", "0.05", "-1"],
            "To": ["0.5", "0.8"],
            "Points": ["2", "3"],
            "Spacing": ["Linear", "Logarithmic"],
            "A curve for each": ["None", "Geometry"],
            "Its values": ["Sphere, Plane", "Cylinder, Sphere"],
            "Show": ["Overall error (%)", "Largest error level (dB)"],
        },
        swept,
        export=["Data and Python", "Sweep (CSV)"],
        run="Run",
    ),
    "papers": Page(
        "page=papers",
        {"Experiment": [f"Farouq: {name}" for name in ("sphere patterns", "cylinder patterns", "sphere irregularity")]},
        reproduced,
        export=["Data and Python", "All its numbers (NetCDF)"],
    ),
    "plan": Page(
        "page=plan&frequency=3GHz",
        {
            "Antenna's shape": ["Rounded cylinder", "Ellipsoid"],
            "Height, radius (m)": ["283mm, 26mm", "0.2, 0.1"],
            "Frequency (Hz, or as 2.4GHz)": ["3GHz", "2.4GHz", "often"],
            "Geometry": ["Sphere, non-redundant", "Sphere", "Cylinder"],
            "Phase": ["Measured", "Magnitude only"],
            "Distance (m, or with mm)": ["452mm", "0.6", "10mm"],
            "Valid angle (°)": ["40", "90"],
        },
        planned,
        export=["Download the points (CSV)"],
    ),
    "learn": Page(
        "page=learn&lesson=sampling",
        {
            control.label: slider("Home", "End") if isinstance(control, Slider) else list(control.labels.values())
            for lesson in WALKED_LESSONS
            for control in lesson.controls
        },
        taught,
        buttons=[f"{at}. {lesson.topic}" for at, lesson in enumerate(LESSONS.values(), 1) if lesson in WALKED_LESSONS],
    ),
    "measure": Page(
        "page=measure&example=horn-broadband&locate=off",
        {
            "Scan": [f"Example: {EXAMPLES[name].label}" for name in ("horn-sphere", "horn-broadband")],
            "Frequency (GHz)": ["8", "10", "12"],
            "Probe": ["Ideal dipole", "Huygens source"],
            "Mode count": ["", "12", "16", "900"],
        },
        measured,
        buttons=["Pattern", "Checks"],
        export=["Export", "Figures (.csv)"],
        folds=["More settings", "Transformation", "Python"],
    ),
}


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", PAGES)
def test_a_random_walk_ends_with_the_librarys_numbers(visit, name, seed):
    Walk(visit(PAGES[name].query), PAGES[name], f"{name} {seed}").go(ROUNDS)
