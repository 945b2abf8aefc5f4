"""The `[limits]` and `[[masks]]` of a job, from TOML and back."""

import json
from collections.abc import Collection, Iterator
from contextlib import suppress
from math import inf, isfinite
from typing import Any

from nfff_core.analysis.compliance.envelopes import RECOMMENDATIONS
from nfff_core.analysis.compliance.limits import DIFFERENCES, label_unit_format
from nfff_core.analysis.compliance.specification import (
    ERROR_DB,
    PERIODS_DEG,
    POLARIZATIONS,
    PRINCIPAL_CUTS,
    Band,
    Limit,
    Mask,
    Scope,
    Specification,
)
from nfff_core.analysis.diagnosis_figures import DIAGNOSIS_FIGURES
from nfff_core.analysis.figures import FIGURES
from nfff_core.analysis.gains.feed import flags_lacking_for
from nfff_core.formats import content_of
from nfff_core.formats.masks import read_envelope
from nfff_core.jobs.diagnoses import DIAGNOSES
from nfff_core.jobs.job import Job
from nfff_core.jobs.options import AGAINST
from nfff_core.jobs.toml_source import JobSource, as_list, nearest, typed
from nfff_core.jobs.unit import Unit
from nfff_core.model import units
from nfff_core.model.errors import InputError

LIMITS, MASKS = "limits", "masks"
LIMITED = (*FIGURES, ERROR_DB, *DIAGNOSIS_FIGURES)
"""The names of all figures that can have a limit."""
_SCOPE_KEYS = ("beam", "frequency")
_BOUNDS = ("min", "max", "within")
_MASK_KEYS = ("file", "name", "phi", "polarization", "diameter", "up_to", *_SCOPE_KEYS)
_SENSES = ("RHCP", "LHCP", "linear")
_UNITS = {"m": units.LENGTH, "deg": units.ANGLE, "Hz": units.FREQUENCY}
_LOWEST_HZ = 1e5
"""A frequency below this was meant in other units."""


def specification_in(source: JobSource, job: Job | None) -> Specification:
    """The limits and masks in a `source`. With the `job`, a limit that its options cannot give a figure for is refused too."""
    limits = source.content.get(LIMITS, {})
    masks = source.content.get(MASKS, [])
    with source.at(LIMITS):
        if not isinstance(limits, dict):
            raise InputError(f"{LIMITS} has to be a table. Write [{LIMITS}] on a line of its own, with its keys below.")
    masks_by_keys: dict[tuple[str | int, ...], Any] = (
        {(MASKS, index): mask for index, mask in enumerate(masks)} if isinstance(masks, list) else {(MASKS,): masks}
    )
    with source.at(MASKS):
        if not all(isinstance(mask, dict) for mask in masks_by_keys.values()):
            raise InputError(f"Write [[{MASKS}]] on a line of its own above each mask, with its file or name below.")
    return Specification(
        tuple(limit for figure, value in limits.items() for limit in _limits(source, figure, value, job)),
        tuple(_mask(source, keys, mask) for keys, mask in masks_by_keys.items()),
    )


def _limits(source: JobSource, figure: str, value: Any, job: Job | None) -> Iterator[Limit]:
    """The limits on one `figure`, of which a list gives several."""
    with source.at(LIMITS, figure):
        if figure not in LIMITED:
            raise InputError(f"There is no figure '{figure}' to limit.{_nearest_figure(figure)}")
    _, _, number_format = label_unit_format(figure)
    for index, entry in enumerate(as_list(value)):
        place_in_list = [index] if value and isinstance(value, list) else []
        with source.at(LIMITS, figure, *place_in_list):
            limit = _numeric_limit(figure, entry) if number_format else _text_limit(figure, entry)
            if job is not None:
                _require_obtainable(limit, job)
        yield limit


def _nearest_figure(word: str) -> str:
    """A hint for a misspelt figure: the names that begin with the `word`, as gain_dbi does with gain; else the most alike; else all."""
    if longer := [name for name in LIMITED if name.startswith(f"{word.lower()}_")]:
        return f" Did you mean {' or '.join(map(repr, longer))}?"
    return nearest(word, LIMITED) or f" The figures are {', '.join(LIMITED)}."


def _numeric_limit(figure: str, entry: Any) -> Limit:
    """The limit on a numeric `figure` from its table of bounds."""
    if not isinstance(entry, dict) or not set(entry) - set(_SCOPE_KEYS):
        example = entry if isinstance(entry, int | float) and not isinstance(entry, bool) else 10
        raise InputError(f"{figure} needs its bounds, as in {figure} = {{ min = {example} }} or {{ max = {example} }}.")
    _require_keys(f"The limit on {figure}", entry, (*_BOUNDS, *_SCOPE_KEYS))
    _, unit, _ = label_unit_format(figure)
    low, high, within = (_number(entry[key], unit, f"{key} of {figure}") if key in entry else None for key in _BOUNDS)
    period = PERIODS_DEG.get(figure)
    if within is not None:
        _require_deviation(figure, within, entry)
    elif period and (low is None or high is None):
        raise InputError(f"{figure} is an angle that wraps, so it needs both min and max, as in min = -5, max = 5.")
    # From 350 to 10 degrees passes through 0, but from 100 to 80 is a slip.
    elif low is not None and high is not None and low > high and not (period and period / 2 < low - high < period):
        raise InputError(f"The min of {figure}, {low:g}, is above its max, {high:g}, so nothing could pass. Swap them.")
    return Limit(figure, low, high, within, scope=_scope(entry))


def _require_deviation(figure: str, within: float, entry: dict[str, Any]) -> None:
    """Refuse a bound on the deviation from the golden unit that cannot be applied."""
    if figure in (ERROR_DB, *DIAGNOSIS_FIGURES) or figure.startswith(DIFFERENCES):
        raise InputError(f"The golden unit has no {figure} to be within. Give a max.")
    if "min" in entry or "max" in entry:
        raise InputError(
            f"within refers to the golden unit's {figure}, and min and max do not. "
            f"List them apart, as in {figure} = [{{ within = {within:g} }}, {{ min = ... }}]."
        )
    if within <= 0:
        raise InputError(f"within of {figure} has to be above 0, not {within:g}.")


def _text_limit(figure: str, entry: Any) -> Limit:
    """The limit on a figure that is text, as sense = "RHCP", or with a beam or a frequency as { equals = "RHCP", ... }."""
    table = entry if isinstance(entry, dict) else {"equals": entry}
    text = table.get("equals")
    if not isinstance(text, str) or not text:
        raise InputError(f'{figure} is text, so give what it has to be, as in {figure} = "RHCP".')
    _require_keys(f"The limit on {figure}", table, ("equals", *_SCOPE_KEYS))
    return Limit(figure, equals=_one_of(text, _SENSES, figure) if figure == "sense" else text, scope=_scope(table))


def _require_obtainable(limit: Limit, job: Job) -> None:
    """Refuse a limit that no unit could be judged by."""
    if (limit.within is not None or limit.figure.startswith(DIFFERENCES)) and AGAINST.name not in job.given:
        raise InputError(f"This limit on {limit.figure} needs a golden unit. Give its file as {AGAINST.flag}.")
    for diagnosis in DIAGNOSES:
        if limit.figure in diagnosis.figures and (lacking := diagnosis.missing_flags(job)):
            raise InputError(f"The job cannot find {limit.figure}, so no unit could meet this limit. Give {lacking}.")
    if (lacking := flags_lacking_for(limit.figure, job.given)) and not _may_state_powers(job):
        raise InputError(f"The job cannot find {limit.figure}, so no unit could meet this limit. Give {lacking}.")


def _may_state_powers(job: Job) -> bool:
    """Whether the `job`'s first unit is a far field, whose file may hold gains or powers itself."""
    with suppress(InputError):
        return bool(job.scans) and content_of(Unit(job, job.scans[0]).opened) == "pattern"
    return False


def _mask(source: JobSource, keys: tuple[str | int, ...], table: dict[str, Any]) -> Mask:
    """The mask of one `table`, which stands under those `keys` in the `source`."""
    parts: dict[str, Any] = {}
    for key, value in table.items():
        with source.at(*keys, key):
            _require_keys("A mask", [key], _MASK_KEYS)
            parts |= _mask_parts(source, key, value, table)
    with source.at(*keys):
        if ("file" in table) == ("name" in table):
            raise InputError(f"A mask takes either a file or a name, which is {' or '.join(RECOMMENDATIONS)}.")
    return Mask(**parts)


def _mask_parts(source: JobSource, key: str, value: Any, table: dict[str, Any]) -> dict[str, Any]:
    """The fields of a `Mask` that one key of its `table` gives."""
    if key == "file":
        file = source.file(value)
        return {"name": file.name, "envelope": read_envelope(file.source), "file": file}
    if key == "name":
        return {"name": _one_of(typed(value), RECOMMENDATIONS, "A mask's name")}
    if key == "phi":
        return {"phi": tuple(dict.fromkeys(_number(part, "deg", "phi") for part in _parts(value)))}
    if key == "polarization":
        return {key: _one_of(typed(value), POLARIZATIONS, "A mask's polarization")}
    if key in _SCOPE_KEYS:
        return {"scope": _scope(table)}
    if key == "up_to":
        angle = _number(value, "deg", key)
        if not 0 < angle <= 180:
            raise InputError(f"up_to is an angle from the peak, above 0 and at most 180 degrees, not {value}.")
        return {key: angle}
    # The only key left is the diameter.
    if "file" in table:
        raise InputError("Only a mask with a name takes a diameter. Leave it out.")
    if (diameter := _number(value, "m", key)) <= 0:
        raise InputError(f"The diameter has to be above 0, not {value}.")
    return {key: diameter}


def _scope(table: dict[str, Any]) -> Scope:
    """The beams and the bands to which a limit's or a mask's `table` confines it."""
    beams = as_list(table["beam"]) if "beam" in table else []
    if not all(isinstance(beam, str | int | float) and str(beam).strip() for beam in beams):
        raise InputError('beam takes a name or a list of them, as in beam = ["left", "right"].')
    bands = map(_band, _parts(table["frequency"])) if "frequency" in table else ()
    return Scope(tuple(map(str, beams)), tuple(bands))


def _band(value: Any) -> Band:
    """The ends in hertz of a band, from one frequency or from a table with a `min` or a `max`."""
    ends = value if isinstance(value, dict) and value else {"min": value, "max": value}
    _require_keys("A band", ends, ("min", "max"))
    low = _number(ends["min"], "Hz", "frequency") if "min" in ends else 0.0
    high = _number(ends["max"], "Hz", "frequency") if "max" in ends else inf
    if low > high:
        raise InputError(f"The band's min, {ends.get('min', 0)}, is above its max, {ends['max']}. Swap them.")
    if any(0 < end < _LOWEST_HZ for end in (low, high)):
        raise InputError(f'A bare frequency is in hertz, and {typed(value)} is too low. Give its unit, as in "10GHz".')
    return low, high


def _parts(value: Any) -> list[Any]:
    """The items of a TOML list, or of a text with commas."""
    return value.split(",") if isinstance(value, str) else as_list(value)


def _number(value: Any, unit: str, what: str) -> float:
    """A TOML number in that `unit`, or text that may have its own, as "2mm"."""
    spellings = [unit.lower(), "db"] if unit.startswith("dB") else [unit.lower()]
    known = _UNITS.get(unit, dict.fromkeys(filter(None, spellings), 1.0))
    number = units.parse_quantity(typed(value), known, what)
    if not isfinite(number):
        raise InputError(f"{what} has to be a finite number, not {value}.")
    return number


def _one_of(word: str, known: Collection[str], what: str) -> str:
    """The `known` name that a `word` spells, whatever its case and its spaces, or an `InputError` about `what`."""
    for name in known:
        if name.lower() == "-".join(word.lower().split()):
            return name
    raise InputError(f"{what} must be one of {', '.join(known)}, not '{word}'.{nearest(word, known)}")


def _require_keys(what: str, keys: Collection[str], known: Collection[str]) -> None:
    for key in keys:
        if key not in known:
            hint = f" It belongs under [{LIMITS}]." if key in LIMITED else nearest(key, known)
            raise InputError(f"{what} has no key '{key}'.{hint} Its keys are {', '.join(known)}.")


def specification_text(specification: Specification) -> str:
    """The TOML that `specification_in` takes, with a line for each figure. A mask's file stands under its name."""
    by_figure: dict[str, list[Any]] = {}
    for limit in specification.limits:
        bounds = dict(zip(_BOUNDS, (limit.minimum, limit.maximum, limit.within))) | {"equals": limit.equals or None}
        table = _scope_table(limit.scope) | {key: value for key, value in bounds.items() if value is not None}
        by_figure.setdefault(limit.figure, []).append(limit.equals if list(table) == ["equals"] else table)
    blocks = []
    if by_figure:
        blocks.append(_block(f"[{LIMITS}]", {figure: _unwrapped(tables) for figure, tables in by_figure.items()}))
    blocks += [_block(f"[[{MASKS}]]", _mask_table(mask)) for mask in specification.masks]
    return "\n".join(blocks)


def _mask_table(mask: Mask) -> dict[str, Any]:
    """A `mask`'s keys, without those that have their defaults."""
    table: dict[str, Any] = {"file" if mask.envelope else "name": mask.name}
    if mask.phi != PRINCIPAL_CUTS:
        table["phi"] = list(mask.phi)
    if mask.polarization != POLARIZATIONS[0]:
        table["polarization"] = mask.polarization
    if mask.up_to < 180:
        table["up_to"] = mask.up_to
    if mask.diameter:
        table["diameter"] = mask.diameter
    return table | _scope_table(mask.scope)


def _scope_table(scope: Scope) -> dict[str, Any]:
    """The `beam` and `frequency` keys of a `scope`, as far as it confines them."""
    lists: dict[str, list[Any]] = {"beam": list(scope.beams), "frequency": [_band_value(band) for band in scope.bands]}
    return {key: _unwrapped(values) for key, values in lists.items() if values}


def _band_value(band: Band) -> Any:
    """The TOML value that `_band` takes: a single frequency, or a table of the ends that are not open."""
    low, high = band
    ends = {key: f"{end / 1e9:.15g}GHz" for key, end in (("min", low), ("max", high)) if 0 < end < inf}
    if low == high:
        return ends.get("min", 0)
    return ends or {"min": 0}


def _unwrapped(values: list[Any]) -> Any:
    """The list, or its item if it has no other."""
    return values if len(values) > 1 else values[0]


def _block(heading: str, table: dict[str, Any]) -> str:
    return "".join([f"{heading}\n", *(f"{key} = {_inline(value)}\n" for key, value in table.items())])


def _inline(value: Any) -> str:
    """A `value` as TOML on one line, or a line for each limit. tomli_w would give each figure a table, and each angle a line."""
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{key} = {_inline(part)}' for key, part in value.items())} }}"
    if isinstance(value, list) and isinstance(value[0], dict) and set(value[0]) - set(_BOUNDS):
        return "".join(["[\n", *(f"    {_inline(part)},\n" for part in value), "]"])
    if isinstance(value, list):
        return f"[{', '.join(map(_inline, value))}]"
    # JSON writes strings and numbers as TOML does, except that TOML wants the character DEL escaped.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f").removesuffix(".0")
