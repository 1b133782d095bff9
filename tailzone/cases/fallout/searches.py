"""How a break-up's questions are put to its own estimator, which draws a few pieces of each run."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from tailzone.arrays import Floats, Ints
from tailzone.cases.core.calls import blame_row
from tailzone.cases.core.result import StepRecord
from tailzone.cases.debris.impacts.model import NEGLIGIBLE, ImpactMeasure, Impacts
from tailzone.cases.debris.impacts.searches import RUNS_PER_PROBABILITY, BlackBoxSearches, BoundedLevel
from tailzone.cases.fallout.model import FallModel
from tailzone.estimators.core.estimate import Estimate
from tailzone.estimators.core.inputs import InputSpace
from tailzone.estimators.core.threads import one_blas_thread
from tailzone.estimators.sampling.categories import Cells
from tailzone.estimators.zones.fragments import events
from tailzone.estimators.zones.fragments.runs import DebrisCloud
from tailzone.estimators.zones.fragments.search import MIN_BUDGET, PieceSampler
from tailzone.estimators.zones.fragments.zones import METHOD, find_zones
from tailzone.estimators.zones.zone import Zones

# Areas share their runs, so the default budget grows only with the first few.
_MAX_AREAS_PAID_FOR = 3


class PieceSearches(BlackBoxSearches):
    """A call is the fall of one piece. Each question is one search."""

    calls_per_run = 12
    min_calls_per_probability = MIN_BUDGET

    model: FallModel
    class_shares: Floats | None = None  # of the risk of leaving the widest zone, once that is found

    @property
    def inputs(self) -> InputSpace:
        return self.model.shared_inputs

    @classmethod
    def count_union_runs(cls, measures: int, unions: int) -> int:
        return RUNS_PER_PROBABILITY * min(measures, _MAX_AREAS_PAID_FOR)

    def estimate_probability(
        self, name: str, measure: ImpactMeasure, above: float, reliability_index: float, sharing: int = 1
    ) -> Estimate:
        return self._estimate_events([name], [_OfOutputs(measure, above)], [[0]])[0]

    def estimate_unions(
        self, names: Sequence[str], measures: Sequence[ImpactMeasure], unions: Sequence[Sequence[int]]
    ) -> list[Estimate]:
        return self._estimate_events(names, [_OfOutputs(measure, 0.0) for measure in measures], unions)

    def find_zones(self, risks: Sequence[float], confidence: float) -> Zones:
        with one_blas_thread():
            zones, check, outside = find_zones(self._start_sampler(), risks, confidence)
        weights = check.hit_weights(outside[np.argmin(risks)])
        by_class = np.bincount(check.classes.ravel(), weights.ravel(), len(check.counts))
        self.class_shares = by_class / by_class.sum() if by_class.any() else None
        self._record("zones", zones.method, zones.calls)
        return zones

    def bound_levels(
        self, name: str, measures: Sequence[ImpactMeasure], risk: float, confidence: float
    ) -> list[BoundedLevel | None]:
        sampler = self._start_sampler()
        with one_blas_thread():
            found = events.bound_levels(sampler, [_OfOutputs(each, 0.0) for each in measures], risk, confidence)
        self._record(name, METHOD, self.budget.calls)
        return [BoundedLevel(*each) if each else None for each in found]

    def _estimate_events(
        self, names: Sequence[str], measures: Sequence["_OfOutputs"], unions: Sequence[Sequence[int]]
    ) -> list[Estimate]:
        """All share the same runs, which are recorded under the last name."""
        with one_blas_thread():
            found = events.estimate_events(self._start_sampler(), measures, unions)
        self._record(names[-1], METHOD, found[-1].calls, StepRecord.list_of(found[-1]))
        return [self._finish_probability(name, each) for name, each in zip(names, found, strict=True)]

    def _start_sampler(self) -> PieceSampler:
        return PieceSampler(self._cloud, self.budget, np.random.default_rng(self._next_rng()))

    @cached_property
    def _cloud(self) -> DebrisCloud:
        space, pieces = self.inputs, self.model.pieces
        assert pieces is not None
        cells = {column: Cells.of(space.marginals[column]) for column in np.flatnonzero(space.discrete).tolist()}
        known = {column: found for column, found in cells.items() if found}
        counts = np.array([each.count for each in pieces.debris.classes], dtype=float)
        survivals = np.array([each.survival for each in pieces.debris.classes])
        return DebrisCloud(self._land, space.dimension, len(pieces.columns), counts, survivals, known)

    def _land(self, shared: Floats, classes: Ints, own: Floats) -> Floats:
        """East and north in km, then the columns of `Impacts`."""
        x = self.inputs.to_physical(shared)
        impacts, _, failures = self.model.drop_pieces(x, classes, own)
        failed = np.array(sorted(failures), dtype=int)
        runs, places = np.unravel_index(failed, classes.shape)
        squared_radii = np.sum(shared[runs] ** 2, axis=1) + np.sum(own[runs, places] ** 2, axis=1)
        is_absurd = squared_radii > special.chdtri(shared.shape[1] + own.shape[2], NEGLIGIBLE)
        self.model.put_at_origin(impacts, failed[is_absurd])
        if self.model.strict and not is_absurd.all():
            likeliest = int(np.argmin(squared_radii))
            raise blame_row(self.inputs.names, x[runs[likeliest]], failures[failed[likeliest]])
        return np.column_stack([self.model.to_plane_km(impacts), *impacts]).reshape(*classes.shape, 5)


@dataclass(frozen=True)
class _OfOutputs:
    """How far a measure of a piece's outputs is above a level. A piece that fails is in every event."""

    measure: ImpactMeasure
    level: float

    def __call__(self, outputs: Floats) -> Floats:
        impacts = Impacts(*np.moveaxis(outputs[..., 2:], -1, 0))
        excess = self.measure(impacts.flattened()).reshape(outputs.shape[:2]) - self.level
        return np.where(np.isnan(impacts.latitude_deg), np.inf, excess)
