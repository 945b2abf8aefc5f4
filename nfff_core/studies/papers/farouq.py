"""The experiments of Farouq, Serhir and Picard (2015)."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from nfff_core.model.basics import SPEED_OF_LIGHT, Progress, amplitude_db
from nfff_core.studies.comparison import compare
from nfff_core.studies.experiment import Experiment
from nfff_core.studies.published import STUDIES, Curves, Cuts, Maps, Study, coefficient_maps, published
from nfff_core.studies.sweeping import sweep

SOURCE = (
    "M. Farouq, M. Serhir and D. Picard, Matrix Method for Far-Field Calculation Using Irregular Near-Field Samples "
    "for Cylindrical and Spherical Scanning Surfaces, 2015"
)
CYLINDER = Experiment(geometry="cylindrical", modes=10, region="all")
SPHERE = Experiment(modes=24, region="all")
_CUTS = ["θ = 90°", "φ = 0°"]
_CHI = [0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1.0]
_VISIBLE_PERCENT = 0.5
"""The paper reads the SNR from which its error is stable off a linear axis, where a change of this size is about what shows."""


@dataclass(frozen=True)
class _Case:
    """One of the two geometries, with the paper's percentages in its two cuts: `corrected`, and with the errors `ignored`."""

    name: str
    experiment: Experiment
    setting: str
    corrected: tuple[float, float]
    ignored: tuple[float, float]
    slightly_off: tuple[float, float]
    """The percentages when a radial error of 0.01 wavelength is ignored."""
    fewer_modes: int
    """The second mode count of the study against SNR."""
    stable_snr: float
    """The SNR in dB from which the paper calls its error stable."""
    coefficients: dict[str, str]
    """For each variable to be made, the kind of coefficient that it maps."""
    why_better: str
    """The sentences that explain how our errors differ from the paper's."""

    def irregularity(self, progress: Progress) -> xr.Dataset:
        errors = _in_cuts(sweep(self.experiment, {"chi_r": _CHI}, progress=progress).isel(repeat=0, drop=True), _CUTS)
        paper = {
            (1.0, "corrected"): self.corrected,
            (1.0, "ignored"): self.ignored,
            (0.01, "ignored"): self.slightly_off,
        }
        return _with_paper(errors, paper)

    def patterns(self, progress: Progress) -> xr.Dataset:
        comparison = compare(self.experiment, progress=progress)
        paper = {("corrected",): self.corrected, ("ignored",): self.ignored}
        data = comparison.cuts.merge(_with_paper(_in_cuts(comparison.errors, _CUTS), paper))
        maps = coefficient_maps(comparison.solutions)
        for name, kind in self.coefficients.items():
            data[name] = xr.concat(list(maps[kind].values()), data.approach).assign_attrs(units="dB", long_name=kind)
        if "q1_db" in data:
            data["q_db"] = _by_single_index(
                comparison.solutions["regular"].coefficients.q, comparison.solutions, data.approach
            )
        return data

    def noise(self, progress: Progress) -> xr.Dataset:
        axes = {"modes": [self.experiment.modes, self.fewer_modes], "snr": [*range(10, 81, 10), None]}
        swept = sweep(
            self.experiment.replace(snr_against="mean", error_bars="none"),
            axes,
            methods=["corrected"],
            progress=progress,
        )
        errors = _in_cuts(swept.isel(repeat=0, approach=0, drop=True), _CUTS)
        noisy, clean = errors.isel(snr=slice(-1)), errors.isel(snr=-1, drop=True)
        is_stable = (noisy - clean < _VISIBLE_PERCENT).all("cut")
        # Of booleans, `idxmax` gives the first SNR at which they are true.
        settled = is_stable.idxmax("snr").where(is_stable.any("snr"))
        settled = settled.assign_attrs(long_name="SNR from which the error is stable", units="dB")
        clean = clean.assign_attrs(long_name="Error without noise")
        modes = self.experiment.modes
        return xr.Dataset(
            {
                "percent_error": noisy,
                "noiseless_percent_error": clean,
                "published_noiseless_percent_error": published(
                    clean, {(modes, c): v for c, v in zip(_CUTS, self.corrected)}
                ),
                "stable_snr": settled,
                "published_stable_snr": published(settled, {(modes,): self.stable_snr}),
            }
        )

    def register(self) -> None:
        title = self.name.capitalize()
        STUDIES[f"farouq-{self.name}-patterns"] = Study(
            f"{title}: coefficients and cuts",
            SOURCE,
            f"{self.setting} The radius is off by up to a wavelength. Least squares on the true positions recovers the "
            "regular grid's coefficients; the classical transformation of the same samples does not.",
            f"{self.why_better} {_RANDOM}",
            self.experiment,
            self.patterns,
            (
                Cuts("Principal cuts"),
                *(Maps(f"Coefficients {kind}", name) for name, kind in self.coefficients.items()),
                *([Curves("Q against the single index l", "q_db", "l")] if "q1_db" in self.coefficients else []),
            ),
        )
        STUDIES[f"farouq-{self.name}-irregularity"] = Study(
            f"{title}: error against χ",
            SOURCE,
            f"{self.setting} The radial error grows from a hundredth of a wavelength to a whole one.",
            f"{self.why_better} The paper does not say which sideways errors go with the smallest χ. We keep those of "
            "its main case, and they set the level at which ignoring the errors starts.",
            self.experiment,
            self.irregularity,
            (Curves("Error against the radial irregularity", "percent_error", "chi_r", "cut", log_x=True, log_y=True),),
        )
        STUDIES[f"farouq-{self.name}-snr"] = Study(
            f"{title}: error against SNR",
            SOURCE,
            f"{self.setting} White noise is added to the irregular samples, for two mode counts. The SNR refers to the "
            "mean sample, as that of MATLAB's awgn does.",
            "The paper gives this curve as a figure alone, and says from which SNR it is stable. We take that as the "
            "first step at which noise adds under half a percent; on a logarithmic axis the error goes on falling. "
            + self.why_better,
            self.experiment.replace(snr=40, snr_against="mean"),
            self.noise,
            (Curves("Error against the signal-to-noise ratio", "percent_error", "snr", "cut", log_y=True),),
        )


def _in_cuts(errors: xr.Dataset, cuts: list[str]) -> xr.DataArray:
    both = xr.concat([errors.percent_error_cut1, errors.percent_error_cut2], xr.DataArray(cuts, dims="cut", name="cut"))
    return both.transpose(..., "cut").assign_attrs(long_name="Error in the cut", units="%")


def _with_paper(errors: xr.DataArray, paper: dict) -> xr.Dataset:
    """The `errors` beside the `paper`'s, which has a pair of percentages for each case."""
    values = {(*case, cut): value for case, pair in paper.items() for cut, value in zip(errors.cut.values, pair)}
    return xr.Dataset({"percent_error": errors, "published_percent_error": published(errors, values)})


def _by_single_index(regular: xr.DataArray, solutions: dict, methods: xr.DataArray) -> xr.DataArray:
    """Each method's |Q_l| in dB below the `regular` grid's largest, against the single index l = 2 (n (n + 1) + m - 1) + s."""
    s, m, n = np.meshgrid(regular.s, regular.m, regular.n, indexing="ij")
    is_mode = abs(m) <= n
    index = (2 * (n * (n + 1) + m - 1) + s)[is_mode]
    values = [solution.coefficients.q.values[0][is_mode][index.argsort()] for solution in solutions.values()]
    levels = np.maximum(amplitude_db(np.array(values) / float(abs(regular).max())), -100)
    coordinates = {"approach": methods, "l": ("l", np.sort(index), {"long_name": "Mode index l"})}
    return xr.DataArray(levels, coordinates, ("approach", "l"), attrs={"long_name": "|Q|", "units": "dB"})


def _register_measurement(
    name: str, title: str, about: str, experiment: Experiment, paper: dict, paper_overall: dict, caveat: str
) -> None:
    """Register a simulation of one of the paper's measurements, with its percentages in two cuts and over the sphere."""

    def run(progress: Progress) -> xr.Dataset:
        comparison = compare(experiment, progress=progress)
        overall = comparison.errors.percent_error
        errors = _with_paper(_in_cuts(comparison.errors, list(comparison.cuts.cut.values)), paper)
        return comparison.cuts.merge(errors).assign(
            overall_percent_error=overall, published_overall_percent_error=published(overall, paper_overall)
        )

    differences = (
        "The authors' measurements are not public, so this is simulated on a model antenna of the stated size, without "
        "noise, reflections or drift between the three scans. Our reference is the model's exact pattern, and theirs "
        f"is the transformation of the middle scan. {caveat}"
    )
    STUDIES[name] = Study(title, SOURCE, about, differences, experiment, run, (Cuts("Principal cuts"),))


_RANDOM = "The errors are drawn at random, so the result of ignoring them moves by some percent with the seed."

_Case(
    "cylinder",
    CYLINDER,
    "A 4 × 10 dipole array inside a cylinder of radius 3 λ and height 20 λ, with 10 modes.",
    corrected=(0.36, 1.8),
    ignored=(104, 105),
    slightly_off=(3.1, 4.3),
    fewer_modes=7,
    stable_snr=40,
    coefficients={"b_db": "b_n(kz) (TM)", "a_db": "a_n(kz) (TE)"},
    why_better="Our corrected error is lower because the modes have twice the scan's height as their period, so the field "
    "can fade past the ends; the paper's period is the height itself.",
).register()

_register_measurement(
    "farouq-cylinder-measurement",
    "Cylinder: base-station antenna (simulated)",
    "A 65 × 26 cm panel at 1.88 GHz. Each sample is drawn at random from cylinders of radius 45, 49 and 53 cm, 3.54 m high.",
    Experiment(
        antenna="base-station",
        geometry="cylindrical",
        frequency=1.88e9,
        distance=round(0.49 * 1.88e9 / SPEED_OF_LIGHT, 2),
        size=round(3.54 * 1.88e9 / SPEED_OF_LIGHT, 1),
        step=0.4,
        angle_step=11.25,
        errors="layers",
        chi_r=round(0.08 * 1.88e9 / SPEED_OF_LIGHT, 2),
        modes=15,
    ),
    paper={("corrected",): (1.36, 1.7), ("ignored",): (86, 89)},
    paper_overall={("corrected",): 2.65, ("ignored",): 88},
    caveat="Errors count in the valid region.",
)

_Case(
    "sphere",
    SPHERE,
    "A 4 × 10 dipole array inside a sphere of radius 5 λ, sampled every 7.5°, with 24 modes.",
    corrected=(0.01, 0.01),
    ignored=(143, 122),
    slightly_off=(26, 22),
    fewer_modes=18,
    stable_snr=50,
    coefficients={"q1_db": "Q1 (TE)", "q2_db": "Q2 (TM)"},
    why_better="The corrected error is that of cutting the series at 24 modes, which the paper gives to one digit. With "
    "the errors ignored we fit the nominal grid by least squares, since its 25 rings are too few for the paper's "
    "quadrature at 24 modes; that may be why the paper's errors are larger.",
).register()

_register_measurement(
    "farouq-sphere-measurement",
    "Sphere: standard-gain horn (simulated)",
    "A 13 × 9 cm horn at 8 GHz. Each sample is drawn at random from spheres of radius 40, 41 and 42 cm, cut at θ = 167°.",
    Experiment(
        antenna="horn",
        frequency=8e9,
        distance=round(0.41 * 8e9 / SPEED_OF_LIGHT, 2),
        angle_step=3,
        theta_max=167,
        errors="layers",
        chi_r=round(0.02 * 8e9 / SPEED_OF_LIGHT, 2),
        modes=28,
        region="all",
    ),
    paper={("corrected",): (0.2, 0.1), ("ignored",): (107, 262)},
    paper_overall={("corrected",): 0.3, ("ignored",): 233},
    caveat="The model faces +z, so its two principal planes stand for the paper's cuts φ = 180° and θ = 90°. Averaging three "
    "phases cannot give an error much above 100 %, so the paper's 233 % suggests that it normalised the patterns.",
)
