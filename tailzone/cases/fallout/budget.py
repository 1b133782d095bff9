"""How a fall's questions are put to the estimators: as a black box, or for a break-up, a few pieces at a time."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from tailzone.arrays import Floats, Ints
from tailzone.cases.core.running import Run
from tailzone.cases.debris.impacts.box import NEGLIGIBLE, Impacts, Score, Worst
from tailzone.cases.debris.impacts.budget import PROBABILITY_BUDGET, Budget
from tailzone.cases.debris.impacts.result import QuestionRecord
from tailzone.cases.fallout.breakup import Pieces
from tailzone.cases.fallout.flights import FallError
from tailzone.cases.fallout.model import BlackBox
from tailzone.errors import ModelError
from tailzone.estimators.core.estimate import Estimate
from tailzone.estimators.core.inputs import InputSpace, as_space
from tailzone.estimators.core.threads import one_blas_thread
from tailzone.estimators.questions import quantile
from tailzone.estimators.sampling.categories import Cells
from tailzone.estimators.zones.fragments import events
from tailzone.estimators.zones.fragments.runs import Swarm
from tailzone.estimators.zones.fragments.search import LEAST_BUDGET, Search
from tailzone.estimators.zones.fragments.zones import METHOD, find_zones
from tailzone.estimators.zones.question import safety_zones
from tailzone.estimators.zones.zone import Zones
from tailzone.models.fall.flight import Fate

# A run of a break-up is several falls, so its default budget is this many times a whole stage's.
FALLS_A_CALL = 12

_MOST_SEARCHES_PAID = 3


class StageBudget(Budget):
    box: BlackBox

    def find_zones(self, risks: list[float], confidence: float, claim: int) -> tuple[Zones, bool]:
        """And whether their method calibrates them."""
        arguments = self.grant("zones", claim)
        zones = safety_zones(self.box.impact_km, self.inputs, risks=risks, confidence=confidence, **arguments)
        return zones, getattr(arguments["method"], "calibrate", True)

    def bound_levels(
        self, name: str, scores: Sequence[Score], risk: float, confidence: float, claim: int
    ) -> list[tuple[float, float] | None]:
        """For each score, a level and the risk, at most, of passing it; None where the run cannot show one."""
        found = []
        for number, score in enumerate(scores):
            arguments = self.grant("quantile", claim // len(scores))
            arguments["rng"] = np.random.default_rng([self.run.seed, len(self.questions), number])
            found.append(quantile(Worst(self.box, score), self.inputs, risk=risk, **arguments))
        self.record(QuestionRecord(name=name, method=found[0].method, calls=sum(each.calls for each in found)))
        return [
            (each.interval(max(2 * confidence - 1, 0.5))[1], risk) if each.status == "ok" else None for each in found
        ]


class PiecesBudget(StageBudget):
    """A call is the fall of one piece. `inputs` are those that the pieces share."""

    scale = FALLS_A_CALL
    least_calls = LEAST_BUDGET

    def __init__(self, run: Run, box: BlackBox, pieces: Pieces) -> None:
        super().__init__(run, box, [], box.flights.numbers.laws)
        self.pieces = pieces
        self.class_shares: Floats | None = None  # of the risk of leaving the widest zone
        if run.executor is not None:
            self.warnings.append("the pieces of a break-up fall on this machine's threads, so no worker was used")

    @cached_property
    def inputs(self) -> Any:
        return as_space(self.box.flights.join_inputs({})) if self.laws else InputSpace([], [])

    @cached_property
    def swarm(self) -> Swarm:
        space, classes = self.inputs, self.pieces.debris.classes
        alone = np.ones(space.dimension, bool) if space.root is None else np.isclose(np.diag(space.root), 1, 0, 1e-12)
        cells = {
            column: Cells.of(each) for column, each in enumerate(space.marginals) if each.is_discrete and alone[column]
        }
        counts, survivals = np.array([(each.count, each.survival) for each in classes], dtype=float).T
        known = {column: found for column, found in cells.items() if found}
        return Swarm(self._land, space.dimension, len(self.pieces.columns), counts, survivals, known)

    def _land(self, shared: Floats, classes: Ints, own: Floats) -> Floats:
        """East and north in km, then the columns of `Impacts`."""
        x = self.inputs.to_physical(shared)
        points, fate = self.pieces.drop(self.box.flights, x, classes, own)
        impacts = Impacts(points.latitude_deg, points.longitude_deg, points.time_s)
        failed = np.flatnonzero(fate != Fate.LANDED)
        rows, columns = np.unravel_index(failed, classes.shape)
        squares = np.sum(shared[rows] ** 2, axis=1) + np.sum(own[rows, columns] ** 2, axis=1)
        absurd = squares > special.chdtri(shared.shape[1] + own.shape[2], NEGLIGIBLE)
        for column, value in zip(
            impacts, (self.box.plane.latitude_deg, self.box.plane.longitude_deg, 0.0), strict=True
        ):
            column[failed[absurd]] = value
        if self.box.strict and not absurd.all():
            first = int(np.argmin(np.where(absurd, np.inf, squares)))
            error = FallError(
                f"a piece of {self.pieces.debris.classes[classes[rows[first], columns[first]]].name}",
                Fate(fate[failed[first]]),
            )
            inputs = ", ".join(
                f"{name}={value:g}" for name, value in zip(self.inputs.names[:12], x[rows[first]], strict=False)
            )
            raise ModelError(
                f'{error}{inputs and f", at {inputs}"}; or count it as outside with on_failure = "unsafe"',
                x[rows[first]],
            )
        return np.column_stack([self.box.to_plane_km(impacts), *impacts]).reshape(*classes.shape, 5)

    def _start_search(self, claim: int) -> Search:
        share, seed = self.grant_calls(claim)
        return Search(self.swarm, share, np.random.default_rng(seed))

    def find_zones(self, risks: list[float], confidence: float, claim: int) -> tuple[Zones, bool]:
        with one_blas_thread():
            zones, check, outside = find_zones(self._start_search(claim), risks, confidence)
        masses = np.bincount(
            check.classes.ravel(), check.share_out(outside[np.argmin(risks)]).ravel(), len(check.counts)
        )
        self.class_shares = masses / masses.sum() if masses.any() else None
        return zones, True

    def estimate_probability(
        self, name: str, score: Score, above: float, reliability_index: float, sharing: int = 1
    ) -> Estimate:
        search = self._start_search(PROBABILITY_BUDGET // sharing)
        with one_blas_thread():
            (found,) = events.estimate_events(search, [_OfOutputs(score, above)], [[0]])
        return self.record_probability(name, found)

    def estimate_unions(
        self, names: Sequence[str], scores: Sequence[Score], unions: Sequence[Sequence[int]]
    ) -> list[Estimate]:
        search = self._start_search(self.claim_unions(len(scores), len(unions)))
        with one_blas_thread():
            found = events.estimate_events(search, [_OfOutputs(score, 0.0) for score in scores], unions)
        named = zip(names, found, strict=True)
        return [self.record_probability(name, each, shares_calls=name != names[-1]) for name, each in named]

    def claim_unions(self, scores: int, unions: int) -> int:
        return PROBABILITY_BUDGET * min(scores, _MOST_SEARCHES_PAID)

    def bound_levels(
        self, name: str, scores: Sequence[Score], risk: float, confidence: float, claim: int
    ) -> list[tuple[float, float] | None]:
        search = self._start_search(claim)
        with one_blas_thread():
            found = events.bound_levels(search, [_OfOutputs(score, 0.0) for score in scores], risk, confidence)
        self.record(QuestionRecord(name=name, method=METHOD, calls=search.calls))
        return found


@dataclass(frozen=True)
class _OfOutputs:
    """A score of impacts as one of the swarm's outputs. A piece that fails is in every event."""

    score: Score
    level: float

    def __call__(self, outputs: Floats) -> Floats:
        impacts = Impacts(*np.moveaxis(outputs[..., 2:], -1, 0))
        scores = self.score(impacts.flattened()).reshape(outputs.shape[:2]) - self.level
        return np.where(np.isnan(impacts.latitude_deg), np.inf, scores)
