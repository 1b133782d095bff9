"""The Python warning that goes with an answer that is not ok.

Only the public names are wrapped, so the calls that cases, studies and the command make among themselves stay silent.
"""

import warnings
from collections.abc import Callable
from functools import wraps
from typing import Any

from tailzone.errors import ResultWarning

_REASONS_SHOWN = 3


def warn_unless_ok(function: Callable[..., Any], list_flaws: Callable[[Any], list[str]]) -> Callable[..., Any]:
    """`function`, with one warning at its caller's line whenever `list_flaws` finds any in its answer."""

    @wraps(function)
    def public(*args: Any, **kwargs: Any) -> Any:
        answer = function(*args, **kwargs)
        if flaws := list_flaws(answer):
            reasons = [reason.rstrip(".") for reason in getattr(answer, "warnings", ())]
            message = _abridge(flaws) + (f": {_abridge(reasons)}" if reasons else "")
            warnings.warn(message, ResultWarning, stacklevel=2)
        return answer

    public.__module__ = "tailzone"  # where pickle must look for it
    return public


def estimate_flaws(estimate: Any) -> list[str]:
    return [] if estimate.status == "ok" else [f"the estimate is {estimate.status}"]


def zone_flaws(zones: Any) -> list[str]:
    return [f"the zone for a risk of {zone.risk:g} is not verified" for zone in zones if not zone.verified]


def sensitivity_flaws(indices: Any) -> list[str]:
    flaws = []
    for index, estimates in indices.items():
        statuses = {estimate.status for estimate in estimates.values()} - {"ok"}
        flaws += [f"the index {index} is {status}" for status in sorted(statuses)]
    return flaws


def case_flaws(case: Any) -> list[str]:
    return [f"every answer from this case is doubtful: {doubt}" for doubt in case.doubts]


def result_flaws(result: Any) -> list[str]:
    return list(result.flaws())


def _abridge(items: list[str]) -> str:
    hidden = len(items) - _REASONS_SHOWN
    return "; ".join(items[:_REASONS_SHOWN]) + (f"; and {hidden} more" if hidden > 0 else "")
