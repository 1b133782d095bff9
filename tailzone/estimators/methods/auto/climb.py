"""The climb to the event: fit a proposal above the highest level that the pool knows well, draw from it, repeat."""

import math

import numpy as np

from tailzone.arrays import Floats
from tailzone.estimators.methods.auto.run import AutoRun
from tailzone.estimators.sampling import tuning
from tailzone.estimators.sampling.fitting.stacking import fit_proposal
from tailzone.estimators.sampling.modes.gradients import Gradients, subspaces_to_fit
from tailzone.estimators.sampling.proposals.base import Blend, Proposal
from tailzone.estimators.sampling.proposals.widened import Widened


class Climb:
    """It goes on from the pool's first round, drawn from the input distribution.

    A stall is a round that reaches a level hardly rarer than the last. After too many, the climb is stuck for good.
    """

    def __init__(self, run: AutoRun) -> None:
        self._run = run
        self._dimension = len(run.layout.continuous)
        self._gradients = Gradients(run)
        self._is_stuck = False
        self.subspace: Floats | None = None  # the active subspace, as orthonormal rows, if it is small
        upper_half = run.rng.permutation(np.argsort(-run.pool_scores)[: len(run.pool_scores) // 2])
        if self._dimension > 3 and tuning.ACTIVE_SUBSPACE:
            calls = run.portion(tuning.GRADIENT_FRACTION)
            if self._gradients.settle(run.pool.u[upper_half], run.pool_scores[upper_half], calls):
                self.subspace = self._gradients.subspace

    @property
    def axes(self) -> Floats | None:
        """The directions that matter among the continuous inputs, if they are few."""
        if self.subspace is None and self._dimension <= tuning.FEW_DIRECTIONS:
            return np.eye(self._dimension)
        return self.subspace

    def go_on(self, fraction_left: float) -> Proposal | None:
        """A first proposal for the event. None if the climb is stuck, or has only this fraction of the budget left."""
        run = self._run
        directions = 5 if self.axes is None else min(len(self.axes), 5)
        round_calls = run.portion(tuning.LEVEL_FRACTION * (9 + directions) / 14, 30)
        elite_count = max(round_calls * tuning.ELITE_FRACTION, 8)
        if self.axes is None and self._dimension > round_calls:  # a round could not even fit a trend
            self._is_stuck = True
        stalls_in_a_row = stalls_in_all = 0
        last_probability = math.inf
        while not self._is_stuck:
            has_axes = self.axes is not None
            subspaces = [self.subspace] if has_axes else subspaces_to_fit(run, None)
            target, level = run.target_level(), run.highest_level(elite_count)
            is_spent = run.spare(fraction_left) < round_calls
            self._is_stuck = stalls_in_a_row > self._max_stalls_in_a_row or stalls_in_all > tuning.MAX_STALLS
            min_hits = 3 if is_spent or self._is_stuck else elite_count / 2
            if run.hits(target) and (level >= target or run.effective_hits(target) >= min_hits):
                return fit_proposal(run.points(target), subspaces, run.rng)

            probability = run.probability(level) or 1.0
            if probability < tuning.RAREST or (level == -math.inf and not has_axes):
                self._is_stuck = True
            if is_spent or self._is_stuck:
                return None
            if probability > last_probability / tuning.MIN_PROGRESS ** min(stalls_in_a_row + 1, 2):
                stalls_in_a_row += 1
                stalls_in_all += 1
            else:
                stalls_in_a_row, last_probability = 0, probability
            if stalls_in_a_row == 1 and self.extend_subspace(level):
                stalls_in_a_row, last_probability = 0, math.inf
                continue

            run.record_step(level)
            # A thin, bent event needs many components, and so the many points of a lower level.
            levels = {level, run.highest_level(elite_count * (1 + 2 * stalls_in_a_row))} - {-math.inf}
            fits = [fit_proposal(run.points(each), subspaces, run.rng) for each in sorted(levels)]
            parts = [((1 - tuning.WIDENED_FRACTION) / len(fits), fit) for fit in fits]
            if has_axes:
                # The longer the output gives no lead, the farther out the widened draws go.
                rarity = max(probability * 1e-2**stalls_in_a_row, min(probability, 1e-14))
                parts.append((tuning.WIDENED_FRACTION, Widened(run.layout, rarity, self.subspace)))
            run.sample(Blend(*parts), round_calls)
        return None

    def extend_subspace(self, level: float) -> bool:
        """Take a few more gradients above this level. True if they show new directions."""
        if self.subspace is None:
            return False
        run, old_rank = self._run, len(self.subspace)
        calls = min(run.portion(0.03), run.spare(tuning.FINAL_FRACTION))
        rows = run.rng.permutation(np.flatnonzero(run.pool_scores > level))
        rows = rows[: min(4, calls // self._dimension)]
        if len(rows):
            self._gradients.add(run.pool.u[rows], run.pool_scores[rows])
        subspace = self.subspace = self._gradients.subspace
        return subspace is None or len(subspace) > old_rank

    @property
    def _max_stalls_in_a_row(self) -> int:
        if self.axes is not None:
            return 5
        return 3 if self._dimension <= tuning.MANY_INPUTS else 0
