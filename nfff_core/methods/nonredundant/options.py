"""The options of non-redundant sampling. A scan is transformed with those that it was planned with."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from nfff_core.methods.options import RADIUS
from nfff_core.methods.sources.options import BOX
from nfff_core.model.checks import checked_number
from nfff_core.model.errors import InputError
from nfff_core.model.kinds import Choice, Number, Numbers
from nfff_core.model.options import Option, Settings

if TYPE_CHECKING:
    from nfff_core.geometry.revolution import Body

_TOPIC = "Non-redundant scan"


class _Retained(Numbers):
    def checked(self, name: str, value: Any) -> tuple[int, ...]:
        return tuple(checked_number(name, count, 2, 24, whole=True) for count in super().checked(name, value))


ROUNDED_CYLINDER = Option[Any](
    "rounded_cylinder",
    Numbers("H,A", (2,), "the height without the caps and a positive radius, in metres", lambda h, a: h >= 0 and a > 0),
    None,
    "Rounded cylinder H, A",
    "The antenna's body as a cylinder with round caps: its height without them, and its radius.",
    _TOPIC,
)
ELLIPSOID = Option[Any](
    "ellipsoid",
    Numbers("H,A", (2,), "a positive height along z and a positive radius, in metres", lambda h, a: min(h, a) > 0),
    None,
    "Or ellipsoid H, A",
    "The antenna's body as an ellipsoid: its height and its radius.",
    _TOPIC,
)
DOUBLE_BOWL = Option[Any](
    "double_bowl",
    Numbers(
        "A,C1,C2",
        (3,),
        "the rim's radius and the depths of the upper and lower bowl, in metres, positive and none above that radius",
        lambda radius, *depths: 0 < min(depths) <= max(depths) <= radius,
    ),
    None,
    "Or double bowl A, C1, C2",
    "The antenna's body as two bowls: their radius, and the depth of the upper and of the lower.",
    _TOPIC,
)
BANDWIDTH = Option[float | None](
    "bandwidth",
    Number(1, 4),
    None,
    "Bandwidth χ′",
    "The factor chi' on the antenna's own spatial bandwidth.",
    _TOPIC,
    "from the body's size",
)
OVERSAMPLING = Option[float | None](
    "oversampling",
    Number(1, 4),
    None,
    "Oversampling χ",
    "The factor chi by which there are more samples than that bandwidth needs.",
    _TOPIC,
    "1.2",
)
RETAINED = Option[Any](
    "retained",
    _Retained("P[,Q]", (1, 2), "one whole number, or two for p and q", unit=""),
    None,
    "Retained p, q",
    "Half of the samples that interpolate along a parallel, and along a meridian.",
    _TOPIC,
    "10",
)
RECOVERY = Option(
    "recovery",
    Choice(("auto", "svd", "iterative", "least-squares")),
    "auto",
    "Recovery",
    "How the planned samples are found from displaced ones; auto chooses from the positions.",
    _TOPIC,
)
BODIES = (ROUNDED_CYLINDER, ELLIPSOID, DOUBLE_BOWL)
NONREDUNDANT_OPTIONS = (*BODIES, BANDWIDTH, OVERSAMPLING, RETAINED, RECOVERY)
PLAN_OPTIONS = (RADIUS, BOX, *BODIES, BANDWIDTH, OVERSAMPLING)
"""The options that describe the antenna to the planner."""


def body_option(settings: Settings) -> Option[Any] | None:
    """The one option that describes the antenna's body; None if none does."""
    given = settings.changed(BODIES)
    if len(given) > 1:
        raise InputError(f"{given[0].flag} and {given[1].flag} both describe the antenna. Give one of them.")
    return given[0] if given else None


def body_of(settings: Settings) -> Body | None:
    """The antenna's body of revolution, if the settings describe one."""
    from nfff_core.geometry.revolution import REVOLVED

    option = body_option(settings)
    return None if option is None else REVOLVED[option.name](*settings[option])
