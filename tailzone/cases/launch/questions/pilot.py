"""What the questions of a launch share: its pilot sample, and the people round it."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from tailzone.cases.core.case import Question
from tailzone.cases.launch.estimator.samples import SourceSample
from tailzone.cases.launch.model.sources import Launch
from tailzone.models.launch.population import Population
from tailzone.models.local_plane import LocalPlane


@dataclass(frozen=True)
class LaunchPilot:
    launch: Launch
    samples: list[SourceSample]  # one for each source
    on_a_line: list[bool]  # for each source: only the time moves its pieces
    people: Population
    map_plane: LocalPlane
    rng: np.random.Generator


@dataclass(frozen=True, kw_only=True)
class SampledQuestion(Question):
    """A question that is answered with falls. The case's `plan` gives it the pilot sample."""

    default_falls: int
    given_pilot: LaunchPilot | None = None

    @property
    def default_calls(self) -> int:
        return self.default_falls

    @property
    def pilot(self) -> LaunchPilot:
        if self.given_pilot is None:
            raise AssertionError("a launch's question was asked before its pilot sample was drawn")
        return self.given_pilot

    def with_pilot(self, pilot: LaunchPilot) -> Self:
        return replace(self, given_pilot=pilot)
