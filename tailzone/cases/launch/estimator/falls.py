"""What the estimator asks of a model, and the running of its falls."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np

from tailzone.arrays import Floats
from tailzone.estimators.core.budget import Budget
from tailzone.models.geodesy import to_earth_fixed

_ROWS_PER_TASK = 16_384


class PieceLandings(NamedTuple):
    """An entry for each piece. One that never comes down has NaN for its place, and areas of 0."""

    latitude_deg: Floats
    longitude_deg: Floats
    release_s: Floats  # when the failure began, from lift-off
    arrival_s: Floats  # NaN if the model does not give it
    casualty_m2: Floats  # with the credit for shelter
    open_m2: Floats  # without it
    craft_m2: Floats  # within which it hits a ship; or an aircraft, for a fall to its level

    @classmethod
    def join(cls, parts: Sequence["PieceLandings"]) -> "PieceLandings":
        return cls(*(np.concatenate([[], *(getattr(part, name) for part in parts)]) for name in cls._fields))

    def locate_m(self) -> Floats:
        """Earth-fixed positions, (n, 3)."""
        return to_earth_fixed(self.latitude_deg, self.longitude_deg)


class PieceSource(Protocol):
    """One class of pieces in one failure mode, as a function of standard normal variates.

    The first variate is the time's, and the last `weather_dimension` are the weather's.
    """

    @property
    def dimension(self) -> int: ...

    @property
    def weather_dimension(self) -> int: ...

    @property
    def expected_pieces(self) -> float:
        """In one flight: the mode's probability times the number of the class's pieces that survive."""

    def fall(self, variates: Floats, to_aircraft: bool) -> PieceLandings: ...


@dataclass(frozen=True)
class Falls:
    """Runs falls here or on an executor, with the same results. Each is a call of `budget`."""

    budget: Budget
    executor: Executor | None = None

    def limited_to(self, calls: int) -> "Falls":
        return replace(self, budget=self.budget.allocate(calls))

    def run(self, jobs: Sequence[tuple[PieceSource, Floats]], *, to_aircraft: bool = False) -> list[PieceLandings]:
        """The landings of each job, which is a source with rows of its variates."""
        job_of_task, sources, batches = [], [], []
        for job, (source, variates) in enumerate(jobs):
            for start in range(0, len(variates), _ROWS_PER_TASK):
                job_of_task.append(job)
                sources.append(source)
                batches.append(variates[start : start + _ROWS_PER_TASK])
        arguments = sources, batches, [to_aircraft] * len(batches)
        done = self.executor.map(_fall, *arguments) if self.executor else map(_fall, *arguments)
        parts: list[list[PieceLandings]] = [[] for _ in jobs]
        for job, batch, landings in zip(job_of_task, batches, done, strict=True):
            parts[job].append(landings)
            self.budget.spend(len(batch))
        return [PieceLandings.join(each) for each in parts]


def _fall(source: PieceSource, variates: Floats, to_aircraft: bool) -> PieceLandings:
    return source.fall(variates, to_aircraft)
