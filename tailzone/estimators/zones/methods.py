"""The minimum-volume methods. They differ in how they find the shape; all are sized on fresh samples."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from tailzone.arrays import Floats
from tailzone.errors import InputError
from tailzone.estimators.core.method import Method
from tailzone.estimators.core.simulator import Simulator
from tailzone.estimators.zones.cloud import WeightedOutputs
from tailzone.estimators.zones.pilot import PilotSample
from tailzone.estimators.zones.sampling import rounds, splitting
from tailzone.estimators.zones.sampling.proposal import by_clusters, by_kernels
from tailzone.estimators.zones.shaping.density import best_field, thesis_field
from tailzone.estimators.zones.shaping.field import RegionFamily
from tailzone.estimators.zones.shaping.neighbours import sparsity
from tailzone.estimators.zones.sizing import FreshSample
from tailzone.estimators.zones.zone import ZoneLevel

MAX_SHAPING_CALLS = 300_000  # more would refine the shape below the grid's cell
_INNER_RISKS = (0.3, 3e-2, 3e-3)


def require_one_point(simulator: Simulator, what: str) -> None:
    if simulator.outputs > 2:
        raise InputError(f"method: {what} takes one point a run, and the model gives several; use the default method")


class ZoneMethod(Method):
    """`shaping_share` of the budget finds the shape: by default half. With `calibrate=False` the zone is cut at a
    quantile of those same samples, as in Pastel (2012); 80% then shape it, and the rest only measure its real risk."""

    calibrate: bool = True
    shaping_share: float | None = Field(default=None, gt=0, lt=1)

    @property
    def cuts_at_density(self) -> bool:
        return False

    def shaping_calls(self, budget: int) -> int:
        fraction = self.shaping_share or (0.5 if self.calibrate else 0.8)
        calls = int(fraction * budget) if self.shaping_share else min(int(fraction * budget), MAX_SHAPING_CALLS)
        return min(max(calls, 50), budget - 10)

    def score(self, cloud: WeightedOutputs) -> Floats:
        """Grows towards the outside of the zones."""
        return sparsity(cloud)

    def explore(
        self, simulator: Simulator, calls: int, risks: Sequence[float], rng: np.random.Generator
    ) -> PilotSample:
        first = max(calls // 5, min(calls, 100))
        later = int(np.clip((calls - first) // 300, min(4, (calls - first) // 25), 6))
        sizes = [first, *np.diff(np.linspace(first, calls, later + 1).astype(int))] if later else [calls]
        return rounds.explore(
            simulator,
            sizes,
            min(risks),
            self.score,
            lambda pilot, _: self.wanted(pilot, risks),
            by_clusters,
            rng,
        )

    def wanted(self, pilot: PilotSample, risks: Sequence[float]) -> Floats:
        return rounds.near_contours(pilot, risks) + rounds.even_over_area(pilot, min(risks))

    def family(self, cloud: WeightedOutputs, scores: Floats, risk: float, rng: np.random.Generator) -> RegionFamily:
        return best_field(cloud, scores, risk, rng) if self.calibrate else thesis_field(cloud, scores, risk)

    def measure(
        self, simulator: Simulator, pilot: PilotSample, families: Mapping[float, RegionFamily], rng: np.random.Generator
    ) -> FreshSample:
        return rounds.measure(simulator, pilot, families, list(families), rng)


class AutoMvs(ZoneMethod):
    """Rounds of Gaussian mixtures, in the input directions that matter, spread over the zone and round its contour."""


class _Published(ZoneMethod):
    """A method of Pastel (2012). With `published` it is the thesis's algorithm, and its settings are the defaults."""

    published: bool = False

    thesis_settings: ClassVar[dict[str, Any]] = {}

    @model_validator(mode="after")
    def _take_thesis_settings(self) -> Self:
        if self.published:
            settings = {"calibrate": False, **self.thesis_settings}
            vars(self).update({name: value for name, value in settings.items() if name not in self.model_fields_set})
        return self

    @property
    def cuts_at_density(self) -> bool:
        return self.published and not self.calibrate

    def measure(
        self, simulator: Simulator, pilot: PilotSample, families: Mapping[float, RegionFamily], rng: np.random.Generator
    ) -> FreshSample:
        if not self.published:
            return super().measure(simulator, pilot, families, rng)
        # A published zone also leaks through holes far inside its contour, so the samples must cover every depth.
        return rounds.measure(simulator, pilot, {}, [*_INNER_RISKS, *families], rng)

    def _require(self, calls: int, least: int) -> None:
        if calls < least:
            raise InputError(
                f"budget: it leaves {calls:,} calls to shape the zones, and the published algorithm needs {least:,} "
                "to start with these settings; raise the budget"
            )


class AnaisMvs(_Published):
    """Rounds of `batch` points. Each puts kernels on the inputs whose outputs are sparser than those of a fraction
    `quantile_level` of the last round, until the level of the smallest risk is reached.
    `published`: Algorithm 9.1.1."""

    batch: int | None = Field(default=None, ge=20)
    quantile_level: float = Field(default=0.9, gt=0, lt=1)

    def explore(
        self, simulator: Simulator, calls: int, risks: Sequence[float], rng: np.random.Generator
    ) -> PilotSample:
        if self.published:
            require_one_point(simulator, "a published algorithm")
            from tailzone.estimators.zones.published import anais

            batch = self.batch or anais.BATCH
            self._require(calls, batch)
            return anais.explore(simulator, calls, min(risks), batch, self.quantile_level, rng)
        # Past this many rounds the level stands still, so the rest of the calls make one last round.
        count = 2 + int(np.ceil(np.log(min(risks)) / np.log(1 - self.quantile_level)))
        batch = self.batch or max(20, calls // (count + 1))
        sizes = [batch] * min(count, calls // batch - 1)
        levels: list[ZoneLevel] = []

        def wanted(pilot: PilotSample, last: int) -> Floats:
            tails = rounds.tail_probabilities(pilot, min(risks))
            level = max(min(risks), float(np.quantile(tails[-last:], 1 - self.quantile_level)), np.sort(tails)[:20][-1])
            levels.append(ZoneLevel.of(simulator.calls, level, pilot.cloud.points[tails <= level]))
            return pilot.cloud.weights * (tails <= level)

        pilot = rounds.explore(simulator, [*sizes, calls - sum(sizes)], min(risks), self.score, wanted, by_kernels, rng)
        return replace(pilot, levels=tuple(levels))


class AstMvs(_Published):
    """Splitting: each level keeps the sparsest fraction `survival`, and gives `particles` points `moves` moves each.
    `published`: Algorithm 9.2.1."""

    particles: int | None = Field(default=None, ge=2)
    survival: float = Field(default=0.25, gt=0, le=0.9)
    moves: int = Field(default=5, ge=1)

    thesis_settings: ClassVar[dict[str, Any]] = {"survival": 0.6, "moves": 25}

    def explore(
        self, simulator: Simulator, calls: int, risks: Sequence[float], rng: np.random.Generator
    ) -> PilotSample:
        if self.published:
            require_one_point(simulator, "a published algorithm")
            from tailzone.estimators.zones.published import ast

            particles = self.particles or ast.PARTICLES
            self._require(calls, particles * (1 + self.moves))
            return ast.explore(simulator, calls, min(risks), particles, self.survival, self.moves, rng)
        return splitting.explore(simulator, calls, min(risks), self.survival, self.moves, self.particles, rng)


class CmcMvs(_Published):
    """Crude Monte Carlo. Its bound is exact whatever the model, and needs about 3 / risk fresh samples.
    `published`: Algorithm 8.4.1."""

    def explore(
        self, simulator: Simulator, calls: int, risks: Sequence[float], rng: np.random.Generator
    ) -> PilotSample:
        if self.published:
            require_one_point(simulator, "a published algorithm")
            from tailzone.estimators.zones.published import crude

            return crude.explore(simulator, calls, rng)
        return rounds.plain_pilot(simulator, calls, self.score, rng)

    def measure(
        self, simulator: Simulator, pilot: PilotSample, families: Mapping[float, RegionFamily], rng: np.random.Generator
    ) -> FreshSample:
        if self.published:
            return super().measure(simulator, pilot, families, rng)
        if not self.calibrate:  # the point is then to learn the real risk, which plain samples would seldom see
            return rounds.measure(simulator, pilot, {}, [max(risk, 1 / len(pilot.u)) for risk in families], rng)
        return FreshSample(rounds.plain(simulator, simulator.remaining, rng))
