"""Planet's .msi files, which planning tools take: a horizontal and a vertical cut, in dB below the gain.

The horizon is the xy plane. The horizontal angle runs clockwise from x as seen from above, so it is minus phi, and the
vertical angle runs down from the horizon in front. Both cuts are taken to pass through the peak.
"""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import xarray as xr

from nfff_core import __version__
from nfff_core.analysis.figures import figures
from nfff_core.analysis.interpolation import samplers
from nfff_core.formats.mapping import Mapping
from nfff_core.formats.tables.complex_readings import DIPOLE_DBI
from nfff_core.formats.tables.sheet import Sheet, sheet_of, stacked_by_frequency
from nfff_core.formats.text import REAL, Lines, numbers_in
from nfff_core.geometry.surfaces import Sphere, direction
from nfff_core.model.basics import Array, power_db
from nfff_core.model.errors import InputError
from nfff_core.model.pattern import fold_angles
from nfff_core.model.units import FREQUENCY

_CUT = re.compile(r"^[ \t]*(HORIZONTAL|VERTICAL)[\s;,]+(\d+)[\s;,]*$", re.IGNORECASE | re.MULTILINE)
_ROUNDING_DB = 0.105
"""Levels within this of a cut's highest are its top, since most files round to a tenth of a dB."""
_IS_DIRECTIVITY, _IS_REALIZED = "GAIN is the directivity.", "GAIN is the realised gain."
_MISMATCH = "The mismatch loss in dB is"
"""The format has one GAIN, so the comment of a file from nfff says which it is."""
_DEEPEST_DB = 99.0
_LARGEST_NUMBER = 1000
"""No angle in degrees and no loss in dB is this large."""
_IN_FRONT = 0.1
"""The cosine of the vertical angle above which a direction is in front, and not near the zenith or the nadir."""
_ALONG_AN_AXIS = 0.1
"""The sine of the angle within which the beamwidths' plane counts as horizontal or vertical."""
_FEWEST_ANGLES = 10
"""A cut that the pattern covers at fewer of its 360 angles merely crosses the pattern."""
_UPRIGHT = np.array([[0.0, 0, 1], [1, 0, 0], [0, 1, 0]])
"""The forward, left and upward directions for a beam along +z: y is up."""


def matches(head: str) -> bool:
    """Whether the start of a file has a line that heads a cut, such as HORIZONTAL 360."""
    return bool(_CUT.search(head[:20_000]))


def resembles(head: str) -> bool:
    """Whether the start of a file has two or more of Planet's keywords, of which one is peculiar to it."""
    keys = re.findall(
        r"^[ \t]*(gain|frequency|h_width|v_width|horizontal|vertical)\b[^=:\n]*$", head.lower(), re.MULTILINE
    )
    return len(set(keys)) > 1 and bool({"horizontal", "vertical", "h_width"} & set(keys))


def read(text: str, mapping: Mapping) -> Sheet:
    """The two cuts as gains in dBi, or as relative levels if the file states no gain."""
    lines = Lines(text)
    keys: dict[str, str] = {}
    cuts: dict[str, tuple[Array, Array]] = {}
    while lines:
        if not cuts and numbers_in(lines.peek()):
            raise InputError(
                f"The rows from line {lines.line} on need a line such as 'HORIZONTAL 360' above them. Add it."
            )
        lines.finish()
        line = lines.text("the header")
        if match := _CUT.fullmatch(line):
            cuts[match[1].lower()] = _cut(lines, lines.count(int(match[2]), "the rows", least=4))
        elif match := re.fullmatch(r"(\w+)[\s;,]+(.*?)[\s;,]*", line):
            keys.setdefault(match[1].lower(), match[2])
    if len(cuts) < 2:
        raise InputError(
            f"It has {f'a {next(iter(cuts))} cut only' if cuts else 'no cut'}. The file is incomplete; export or copy it again."
        )
    theta, phi, loss = _crossed_cuts(cuts["horizontal"][0], cuts["vertical"][0])
    gain, notes = _gain(keys)
    level = {"v_db": -loss} if gain is None else {name: peak - loss for name, peak in _gains(gain, keys).items()}
    if _IS_DIRECTIVITY in keys.get("comment", ""):
        notes += ("Its GAIN is the directivity, and counts no losses.",)
    numbers = np.r_[cuts["vertical"][1], cuts["horizontal"][1]]
    # The cuts cross twice, and there the vertical cut's level is used.
    distinct = np.sort(
        np.unique(direction(np.radians(theta), np.radians(phi)).round(7) + 0.0, axis=0, return_index=True)[1]
    )
    sheet = sheet_of({"theta_deg": theta, "phi_deg": phi} | level, numbers, "pattern").rows(distinct)
    return replace(stacked_by_frequency([sheet], [_frequency(keys)], mapping), notes=notes)


def _cut(lines: Lines, count: int) -> tuple[Array, Array]:
    """The rows of angle and loss, and their line numbers. Some tools write the loss as a negative level."""
    rows, numbers = lines.rows(count, 2)
    is_usable = (np.abs(rows) < _LARGEST_NUMBER).all(axis=1)
    if not is_usable.all():
        raise InputError(f"Line {numbers[is_usable.argmin()]} has no usable number. Correct it.")
    sign = -1 if rows[:, 1].max() <= 0 else 1
    return np.c_[rows[:, 0], rows[:, 1] * sign], numbers


def _crossed_cuts(horizontal: Array, vertical: Array) -> tuple[Array, Array, Array]:
    """Theta, phi and the loss of the vertical cut's rows and then the horizontal one's, placed so that their tops meet."""
    ahead = np.cos(np.radians(vertical[:, 0])) > _IN_FRONT
    bearing, tilt = _peak_angle(horizontal), _peak_angle(vertical[ahead] if ahead.any() else vertical)
    theta, phi, _ = fold_angles(90 + vertical[:, 0], np.full(len(vertical), -bearing))
    theta, phi = np.r_[theta, np.full(len(horizontal), 90 + tilt)], np.r_[phi, -horizontal[:, 0]]
    return theta, phi % 360, np.r_[vertical[:, 1], horizontal[:, 1]]


def _peak_angle(cut: Array) -> float:
    """The angle of a cut's highest level, from -180 to 180 degrees; 0 if that is as high to within rounding."""
    angles = (cut[:, 0] + 180) % 360 - 180
    if cut[np.abs(angles).argmin(), 1] <= cut[:, 1].min() + _ROUNDING_DB:
        return float(angles[np.abs(angles).argmin()])
    highest = np.sort(angles[cut[:, 1] == cut[:, 1].min()])
    return float(highest[highest.size // 2])


def _gain(keys: dict[str, str]) -> tuple[float | None, tuple[str, ...]]:
    """The file's gain in dBi, with a note if it or its unit was not stated."""
    match = re.match(rf"({REAL})[\s;,]*(db[id])?", keys.get("gain", "").lower())
    if not match or not (values := numbers_in(match[1].replace(",", "."))):
        return None, ("It states no gain, so its levels are relative.",)
    notes = () if match[2] else ("Its gain has no unit, and was taken as dBd, which is Planet's own.",)
    return values[0] + (0 if match[2] == "dbi" else DIPOLE_DBI), notes


def _gains(stated: float, keys: dict[str, str]) -> dict[str, float]:
    """The gain, the realised gain or both, in dBi and by their columns' names, from the `stated` one and the comment."""
    if _IS_REALIZED not in keys.get("comment", ""):
        return {"gain_dbi": stated}
    mismatch = re.search(rf"{_MISMATCH} (\d+\.\d+)", keys["comment"])
    return {"realized_gain_dbi": stated} | ({"gain_dbi": stated + float(mismatch[1])} if mismatch else {})


def _frequency(keys: dict[str, str]) -> float | None:
    """The file's frequency in hertz, from megahertz unless a unit follows. A band counts as its middle."""
    match = re.fullmatch(
        r"(\d+(?:[.,]\d+)?)(?:\s*-\s*(\d+(?:[.,]\d+)?))?[\s;,]*([kmg]hz)?", keys.get("frequency", "").lower()
    )
    if not match:
        return None
    band_edges = [float(text.replace(",", ".")) for text in match.group(1, 2) if text]
    return float(np.mean(band_edges)) * FREQUENCY[match[3] or "mhz"] or None


def write(pattern: xr.Dataset, path: Path) -> None:
    """Save a pattern's two cuts through its peak as .msi.

    The horizontal angle counts from the peak. A beam within 45 degrees of the z axis is laid on the horizon, with y up.
    """
    if pattern.sizes["frequency"] > 1:
        raise InputError(
            f"A .msi file holds one frequency, and this pattern has {pattern.sizes['frequency']}. Pick one with --frequency."
        )
    beam_figures = figures(pattern).isel(frequency=0)
    (sampler,) = samplers(pattern)
    if np.isnan(beam_figures.peak_field_v):
        raise InputError(f"A .msi file needs the cuts through the peak. {beam_figures.note.item()}")
    peak = direction(
        *np.radians([beam_figures.peak_theta_deg, beam_figures.peak_phi_deg.fillna(beam_figures.cut_phi_deg)])
    )
    is_turned = bool(abs(peak[2]) > np.sqrt(0.5))
    axes = _UPRIGHT * [np.sign(peak[2]), 1, np.sign(peak[2])] if is_turned else np.eye(3)
    (theta,), (phi,), _ = Sphere().coordinates((axes @ peak)[None])
    if not sampler.fills_area:
        theta, phi = (np.pi / 2, 0.0) if is_turned else (sampler.nearest_cut(theta, cone=True), phi)
    angles = np.radians(np.arange(360))
    circles = {
        "HORIZONTAL": direction(theta + np.zeros_like(angles), phi - angles),
        "VERTICAL": direction(np.pi / 2 + angles, phi + np.zeros_like(angles)),
    }
    powers = {
        name: sampler.power(circle @ axes) / float(beam_figures.peak_field_v) ** 2 for name, circle in circles.items()
    }
    for name, power in powers.items():
        if np.isfinite(power).sum() < _FEWEST_ANGLES:
            raise InputError(
                f"A .msi file needs a {name.lower()} cut through the peak, which this pattern lacks. Save it as .csv."
            )
    losses = {name: np.clip(-power_db(np.nan_to_num(power)), 0, _DEEPEST_DB) for name, power in powers.items()}
    front_to_back = losses["HORIZONTAL"][180] if np.isfinite(powers["HORIZONTAL"][180]) else np.nan
    with path.open("w", encoding="ascii") as file:
        file.writelines(f"{line}\n" for line in _header(beam_figures, axes @ peak, peak, is_turned, front_to_back))
        for name, cut in losses.items():
            file.writelines([f"{name} 360\n", *(f"{angle} {loss:z.2f}\n" for angle, loss in enumerate(cut))])


def _header(beam_figures: xr.Dataset, upright: Array, peak: Array, is_turned: bool, front_to_back: float) -> list[str]:
    """The keyword lines, for a `peak` that lies towards `upright` in the file's axes.

    `front_to_back` is that of the horizontal cut, as planning tools have it. Behind a beam that is tilted down, that is
    down too, whereas the opposite direction is up.
    """
    gain, meaning = _stated_gain(
        *(float(beam_figures[f"{name}_dbi"]) for name in ("realized_gain", "gain", "directivity"))
    )
    widths = [float(beam_figures.width_3db_phi_deg), float(beam_figures.width_3db_theta_deg)]
    if is_turned:
        plane = np.radians(float(beam_figures.cut_phi_deg))
        if abs(np.sin(plane)) < _ALONG_AN_AXIS:
            widths.reverse()
        elif not abs(np.cos(plane)) < _ALONG_AN_AXIS:
            widths = [np.nan] * 2
    keywords = {
        "H_WIDTH {:.1f}": widths[0],
        "V_WIDTH {:.1f}": widths[1],
        "FRONT_TO_BACK {:.1f}": front_to_back,
        "GAIN {:.2f} dBi": gain,
        "ELECTRICAL_TILT {:z.1f}": -np.degrees(np.arcsin(upright[2])),
    }
    theta, phi, _ = np.degrees(Sphere().coordinates(peak[None]))[:, 0]
    up = "y" if is_turned else "z"
    comment = f"COMMENT Made by nfff {__version__}. The peak was at theta {theta:.1f}, phi {phi:z.1f} deg; {up} is up."
    return [
        "NAME Antenna",
        f"FREQUENCY {float(beam_figures.frequency) / 1e6:.12g}",
        *(form.format(value) for form, value in keywords.items() if np.isfinite(value)),
        f"{comment} {meaning}".strip(),
    ]


def _stated_gain(realized: float, gain: float, directivity: float) -> tuple[float, str]:
    """Of the known gains in dBi, that which counts the most losses, and the comment that says which it is."""
    if np.isfinite(realized):
        return realized, _IS_REALIZED + (f" {_MISMATCH} {abs(gain - realized):.2f}." if np.isfinite(gain) else "")
    return (gain, "") if np.isfinite(gain) or np.isnan(directivity) else (directivity, _IS_DIRECTIVITY)
