"""Lengths, times and the dilution of a probability, as the conjunction reports word them."""

from datetime import datetime

from tailzone.cases.conjunction.result import THRESHOLDS, ConjunctionResult
from tailzone.reports.core import numbers
from tailzone.reports.core.document import Paragraph

_MIN_DILUTION = 2.0  # a report speaks of dilution when it lowers the probability by this factor


def length(metres: float) -> str:
    size, unit = (1e3, "km") if metres >= 1e4 else (1.0, "m")
    return f"{float(f'{metres / size:.4g}'):,g} {unit}"


def utc(iso: str) -> str:
    return f"{iso[:10]} {iso[11:-1]} UTC"


def to_the_second(iso: str) -> str:
    return f"{iso[:10]} {iso[11:19]}"


def hours_between(start_iso: str, end_iso: str) -> float:
    return (datetime.fromisoformat(end_iso) - datetime.fromisoformat(start_iso)).total_seconds() / 3600


def duration(hours: float) -> str:
    if hours < 2:
        return f"{60 * hours:.0f} min"
    return f"{hours:.1f} h" if hours < 72 else f"{hours / 24:,.1f} days"


def hides_risk(result: ConjunctionResult) -> bool:
    """Whether the probability is under the threshold to act only because the errors are large."""
    act = (result.message.thresholds if result.message else THRESHOLDS)[0]
    size = result.probability.size if result.probability else 0
    return bool(result.diluted and result.pc_2d_max and size < act <= result.pc_2d_max)


def dilution_paragraphs(result: ConjunctionResult) -> list[Paragraph]:
    """How high the probability could be, were the errors other than those given."""
    if result.pc_2d_frisbee is not None:
        return [
            Paragraph(
                "Only one object has a usable covariance. Whatever the other's errors are, the 2-D probability is at "
                f"most about {numbers.chance(result.pc_2d_frisbee)} (Frisbee's maximum)."
            )
        ]
    if not (result.diluted and result.pc_2d_max and result.pc_2d is not None):
        return []
    if not hides_risk(result) and result.pc_2d_max < _MIN_DILUTION * result.pc_2d:
        return []
    opening = "The probability is diluted"
    if hides_risk(result):
        opening += ": it is low because the tracking is poor, not because the objects are known to miss"
    return [
        Paragraph(f"{opening}. With this miss and smaller errors, it could reach {numbers.chance(result.pc_2d_max)}.")
    ]


def describe_maximum(pc_2d_max: float, scale: float) -> str:
    where = f"with the errors {numbers.amount(scale, 2)} times as large" if scale else "as the errors vanish"
    return f"{numbers.chance(pc_2d_max, 3)}, {where}"
