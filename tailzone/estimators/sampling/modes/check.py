"""The former name of `checks`, until every method has moved to the new one."""

from tailzone.estimators.sampling.modes.checks import LOST, checked, checked_unreached, search_calls
from tailzone.estimators.sampling.modes.checks import EventSummary as Claim

__all__ = ["LOST", "Claim", "checked", "checked_unreached", "search_calls"]
