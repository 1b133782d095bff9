"""The minimum-volume methods. They differ in how they find the shape; all are sized on fresh samples."""

from collections.abc import Mapping, Sequence

import numpy as np
from pydantic import Field

from tailzone.arrays import Floats
from tailzone.estimators.core.method import Method
from tailzone.estimators.core.simulator import Simulator
from tailzone.estimators.zones.cloud import Cloud
from tailzone.estimators.zones.drawing import aiming, rounds, splitting
from tailzone.estimators.zones.drawing.aiming import Survey
from tailzone.estimators.zones.shaping.density import best_field, thesis_field
from tailzone.estimators.zones.shaping.field import Family
from tailzone.estimators.zones.shaping.neighbours import sparsity
from tailzone.estimators.zones.sizing import Check

MOST_SHAPING_CALLS = 300_000  # more would refine the shape below the grid's cell


class ZoneMethod(Method):
    """`shaping_share` of the budget finds the shape: by default half. With `calibrate=False` the zone is cut at a
    quantile of those same samples, as in Pastel (2012); 80% then shape it, and the rest only measure its real risk."""

    calibrate: bool = True
    shaping_share: float | None = Field(default=None, gt=0, lt=1)

    def shaping_calls(self, budget: int) -> int:
        share = self.shaping_share or (0.5 if self.calibrate else 0.8)
        calls = int(share * budget) if self.shaping_share else min(int(share * budget), MOST_SHAPING_CALLS)
        return min(max(calls, 50), budget - 10)

    def score(self, cloud: Cloud) -> Floats:
        """Grows towards the outside of the zones."""
        return sparsity(cloud)

    def explore(self, simulator: Simulator, calls: int, risks: Sequence[float], rng: np.random.Generator) -> Survey:
        first = max(calls // 5, min(calls, 100))
        later = int(np.clip((calls - first) // 300, min(4, (calls - first) // 25), 6))
        sizes = [first, *np.diff(np.linspace(first, calls, later + 1).astype(int))] if later else [calls]
        return rounds.explore(
            simulator,
            sizes,
            min(risks),
            self.score,
            lambda survey, _: self.wanted(survey, risks),
            aiming.fit_clusters,
            rng,
        )

    def wanted(self, survey: Survey, risks: Sequence[float]) -> Floats:
        return rounds.near_rims(survey, risks) + rounds.even_over_area(survey, min(risks))

    def family(self, cloud: Cloud, scores: Floats, risk: float, rng: np.random.Generator) -> Family:
        return best_field(cloud, scores, risk, rng) if self.calibrate else thesis_field(cloud, scores, risk)

    def measure(
        self, simulator: Simulator, survey: Survey, families: Mapping[float, Family], rng: np.random.Generator
    ) -> Check:
        return rounds.measure(simulator, survey, families, list(families), rng)


class AutoMvs(ZoneMethod):
    """Rounds of Gaussian mixtures, in the input directions that matter, spread over the zone and round its rim."""


class AnaisMvs(ZoneMethod):
    """Rounds of `batch` points. Each puts kernels on the inputs whose outputs are sparser than those of a share
    `quantile_level` of the last round, until the level of the smallest risk is reached."""

    batch: int | None = Field(default=None, ge=20)
    quantile_level: float = Field(default=0.9, gt=0, lt=1)

    def explore(self, simulator: Simulator, calls: int, risks: Sequence[float], rng: np.random.Generator) -> Survey:
        # Past this many rounds the level stands still, so the rest of the calls make one last round.
        count = 2 + int(np.ceil(np.log(min(risks)) / np.log(1 - self.quantile_level)))
        batch = self.batch or max(20, calls // (count + 1))
        sizes = [batch] * min(count, calls // batch - 1)

        def wanted(survey: Survey, last: int) -> Floats:
            tails = rounds.tail_masses(survey, min(risks))
            level = max(min(risks), float(np.quantile(tails[-last:], 1 - self.quantile_level)), np.sort(tails)[:20][-1])
            return survey.cloud.masses * (tails <= level)

        return rounds.explore(
            simulator, [*sizes, calls - sum(sizes)], min(risks), self.score, wanted, aiming.fit_kernels, rng
        )


class AstMvs(ZoneMethod):
    """Splitting: each level keeps the sparsest share `survival`, and gives `particles` points `moves` moves each."""

    particles: int | None = Field(default=None, ge=2)
    survival: float = Field(default=0.25, gt=0, le=0.9)
    moves: int = Field(default=5, ge=1)

    def explore(self, simulator: Simulator, calls: int, risks: Sequence[float], rng: np.random.Generator) -> Survey:
        return splitting.explore(simulator, calls, min(risks), self.survival, self.moves, self.particles, rng)


class CmcMvs(ZoneMethod):
    """Crude Monte Carlo. Its bound is exact whatever the model, and needs about 3 / risk fresh samples."""

    def explore(self, simulator: Simulator, calls: int, risks: Sequence[float], rng: np.random.Generator) -> Survey:
        return rounds.plain_survey(simulator, calls, self.score, rng)

    def measure(
        self, simulator: Simulator, survey: Survey, families: Mapping[float, Family], rng: np.random.Generator
    ) -> Check:
        if not self.calibrate:  # the point is then to learn the real risk, which plain samples would seldom see
            return rounds.measure(simulator, survey, {}, [max(risk, 1 / len(survey.u)) for risk in families], rng)
        return Check(rounds.plain(simulator, simulator.remaining, rng))
