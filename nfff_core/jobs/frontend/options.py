"""A job's options as the fields of a form.

Most need only a text field or a list. The few that a form has to know by name are listed in `__all__`: those that name a probe, a
file or a table by frequency, and the budget's level, which needs no new transformation.
"""

from typing import Any

from nfff_core.fields.probes.named import WR_INCHES
from nfff_core.jobs.options import job_options
from nfff_core.methods.options import PROBE
from nfff_core.methods.phaseless.options import START
from nfff_core.methods.sources.options import MESH
from nfff_core.model.kinds import Number, Series
from nfff_core.model.options import Option
from nfff_core.model.terms import BUDGET_LEVEL
from nfff_core.run.gain_options import FEED, STANDARD, STANDARD_PROBE

__all__ = ["BUDGET_LEVEL", "FEED", "MESH", "PROBE", "STANDARD", "STANDARD_PROBE", "START"]

PROBES = {"Ideal dipole": "dipole", "Huygens source": "huygens", "Rectangular waveguide": "rectangular"}
PROBES |= {"Circular waveguide": "circular"} | {f"WR{size}": f"WR{size}" for size in WR_INCHES}
"""The names of the probes that need no file, by their labels."""
_UNITS_WITH_EXAMPLES = {"m": "m, or as 120mm", "Hz": "Hz, or as 2.4GHz"}


def typed_options() -> list[Option[Any]]:
    """The options of a job that a form takes as text. Files come as uploads."""
    return [option for option in job_options() if not option.kind.is_file]


def field_texts(option: Option[Any]) -> tuple[str, str, str]:
    """The label, the hint and the tooltip of an option's text field. The hint gives an example, or says what leaving it empty means."""
    kind = option.kind
    unit = _UNITS_WITH_EXAMPLES.get(kind.unit) if isinstance(kind, Number | Series) else None
    label = f"{option.label} ({unit})" if unit else option.title
    hint = f"as {kind.example}" if kind.example else option.default_text
    return label, hint, f"{option.about} Put ; between several." if kind.repeated else option.about
