"""What the settings of several families of methods share."""

from typing import Annotated, Any

from pydantic import Field, model_validator

from tailzone.estimators.core.method import Method
from tailzone.validation import KeyProblem

Fraction = Annotated[float, Field(gt=0, lt=1)]
Positive = Annotated[float, Field(gt=0)]
Count = Annotated[int, Field(ge=1)]
SearchFraction = Annotated[float, Field(ge=0, le=0.5)]


class Searching(Method):
    """A method that keeps some calls to look for failure modes that it has missed."""

    search_share: SearchFraction = 0.1

    @property
    def scout_share(self) -> float:
        """Another name for `search_share`, which is also taken as a setting."""
        return self.search_share

    @model_validator(mode="before")
    @classmethod
    def _either_name(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        renamed = {"search_share" if str(key).lower() == "scout_share" else key: value for key, value in given.items()}
        if len(renamed) < len(given):
            raise KeyProblem("scout_share", "is another name for search_share; keep one")
        return renamed
