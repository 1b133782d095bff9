"""How far the search for failure modes has got: its four states, and the three events that move it between them.

A follow-up is a descent or a Markov chain from one failure. The state follows from two counts since the last new mode:

    state       follow-ups that found nothing new    descents that found no half-space
    FINDING     0 to 2                               0 or 1
    CURVED      0 to 2                               2 or more
    SATURATED   3 to 5                               any
    FINISHED    6 or more                            any

A new mode clears both counts, so it leads from any state back to FINDING.
"""

from dataclasses import dataclass, replace
from enum import Enum, auto

from tailzone.estimators.sampling import tuning


class SearchState(Enum):
    FINDING = auto()  # descents still lead to new half-spaces, so there may be many more
    CURVED = auto()  # descents keep failing: what is left is no half-space, and needs Markov chains
    SATURATED = auto()  # follow-ups lead only to what is known, so a proposal's width now explains a far failure
    FINISHED = auto()  # they have done so twice as often, so far failures need no explanation


@dataclass(frozen=True)
class SearchProgress:
    """Both counts are since the last new mode. Each event returns the progress after it."""

    repeats: int = 0  # follow-ups that ended in a mode that is known, covered or negligible
    failed_descents: int = 0

    @property
    def state(self) -> SearchState:
        if self.repeats >= 2 * tuning.FRUITLESS:
            return SearchState.FINISHED
        if self.repeats >= tuning.FRUITLESS:
            return SearchState.SATURATED
        if self.failed_descents >= 2:
            return SearchState.CURVED
        return SearchState.FINDING

    @property
    def is_exhausted(self) -> bool:
        """Whether more follow-ups are unlikely to find another mode."""
        return self.state in (SearchState.SATURATED, SearchState.FINISHED)

    @property
    def allows_a_descent(self) -> bool:
        """After a series of descents has stopped on its failures, a later series gets one more try."""
        return self.failed_descents <= tuning.FRUITLESS

    @property
    def ends_a_series_of_descents(self) -> bool:
        wasted = self.failed_descents + self.repeats
        return self.failed_descents >= tuning.FRUITLESS or wasted >= 2 * tuning.FRUITLESS

    def after_new_mode(self) -> "SearchProgress":
        return SearchProgress()

    def after_repeats(self, count: int) -> "SearchProgress":
        return replace(self, repeats=self.repeats + count)

    def after_failed_descent(self) -> "SearchProgress":
        return replace(self, failed_descents=self.failed_descents + 1)
