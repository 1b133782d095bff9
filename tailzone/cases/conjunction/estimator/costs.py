"""What the structured estimators may spend. A call is one sampled state of one object, propagated."""

import sys

from tailzone.errors import InputError
from tailzone.estimators.core.budget import Budget

CALL_UNIT = "propagated states"
#: Samples times the instants at which each is searched. It keeps a window of days to some tens of seconds.
MAX_GRID_STATES = 30_000_000


def open_budget() -> Budget:
    """A count with no cap, for work that no user's budget covers. Each estimate takes a part of it."""
    return Budget(sys.maxsize, CALL_UNIT)


def spend(budget: Budget, calls: int) -> None:
    """What the search for contact costs is known only as it goes, so too small a budget is refused on the way."""
    if calls > budget.remaining:
        raise InputError(
            f"a budget of {budget.total:,} {CALL_UNIT} is too small for this encounter; "
            f"give {max(4 * budget.total, 20_000):,} or more, or leave the budget out"
        )
    budget.spend(calls)
