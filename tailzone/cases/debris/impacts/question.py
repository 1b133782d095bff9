"""What every question offers to the solver."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, Generic, Self, TypeVar

from tailzone.arrays import Floats
from tailzone.cases.core.drivers import drivers_of
from tailzone.cases.debris.impacts.budget import Budget
from tailzone.estimators.core.estimate import Estimate

Fields = dict[str, Any]  # of a result; a later question's replace an earlier one's


AnyBudget = TypeVar("AnyBudget", bound=Budget)


class Question(ABC, Generic[AnyBudget]):
    answered_by: ClassVar[str] = "probability"  # the kind of method
    needs_scatter: ClassVar[bool] = False
    gives_falls: ClassVar[bool] = False  # for the map

    @property
    @abstractmethod
    def claim(self) -> int:
        """Its default budget. A budget that is given is shared in proportion to the claims."""

    def plan(self, budget: Budget, to_scatter: Floats) -> Self:
        """The question, ready for this model. Its claim may grow. `to_scatter` makes the impacts' scatter round."""
        return self

    @abstractmethod
    def answer(self, budget: AnyBudget) -> Fields: ...


def find_drivers(budget: Budget, estimate: Estimate, event: str) -> Fields:
    """A report shows the drivers of one event: that of the last question that has any."""
    drivers = drivers_of(estimate, budget.inputs) if budget.run.details and budget.laws else None
    return {"drivers": drivers, "driven_event": event} if drivers else {}
