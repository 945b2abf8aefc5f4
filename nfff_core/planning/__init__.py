"""Where to put the probe, how many points that takes, and the error to expect."""

from nfff_core.planning.planner import plan
from nfff_core.planning.wording import plan_lines

__all__ = ["plan", "plan_lines"]
