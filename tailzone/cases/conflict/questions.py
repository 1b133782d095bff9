"""The question about one moment: will any two aircraft conflict within the horizon?"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from tailzone.cases.conflict.drawing import TrafficDrawing, find_drivers
from tailzone.cases.conflict.estimator.methods import (
    DEFAULT_METHOD,
    MIN_CALLS,
    MethodFamily,
    ScreenedTraffic,
    estimate_below,
)
from tailzone.cases.conflict.estimator.tilting import ConflictPaths, PairSampler
from tailzone.cases.conflict.estimator.union import TrafficEstimate
from tailzone.cases.conflict.inputs import TrafficInputs
from tailzone.cases.conflict.plans import Plans
from tailzone.cases.conflict.result import ConflictRecord, EncounterRecord, PlansRecord
from tailzone.cases.conflict.scenario import ConflictScenario
from tailzone.cases.core.case import Case, Question
from tailzone.cases.core.drivers import Drivers, drivers_of
from tailzone.cases.core.random_threshold import AtMedianThreshold
from tailzone.cases.core.result import EstimateRecord, PartRecord, StepRecord
from tailzone.estimators.core.budget import Budget
from tailzone.estimators.core.estimate import Estimate
from tailzone.estimators.core.simulator import Model
from tailzone.formats.notes import Notes
from tailzone.models.aircraft.traffic import Pair

_PAIRS_SHOWN = 3
_PAIRS_WARNED_OF = 5
_FIGURE_FRACTION = 0.02  # of the budget goes to the paths that the report draws
_MAX_FIGURE_PATHS = 6000
# A recording's states are too rough to repay more than this in all, or this for each of many pairs.
_RECORDING_CALLS, _RECORDED_PAIR_CALLS = 150_000, 4000
_OWN_MODEL_CALLS = 20_000
_MINIMUM_INPUT = "question.closer_than_nmi"


def describe_plans(plans: Plans) -> PlansRecord:
    traffic = plans.median_traffic
    drawing = TrafficDrawing(traffic)
    return PlansRecord(
        horizon_min=traffic.horizon_min,
        time_step_min=traffic.step_min,
        closer_than_nmi=traffic.minima.horizontal_nmi,
        closer_than_ft=traffic.minima.vertical_ft,
        origin_deg=drawing.origin_deg,
        laws={name: str(distribution) for name, distribution in plans.distributions().items()},
        ignored_commands=plans.ignored,
        flights=[drawing.flight(flight, levelled=plans.has_levels) for flight in traffic.flights],
        times_min=drawing.times_min.round(6).tolist(),
        shared_wind=(traffic.wind.variance_fraction, traffic.wind.correlation_nmi) if traffic.wind else None,
        recording=plans.recording,
    )


@dataclass(frozen=True)
class ConflictQuestion(Question):
    """Asked of the built-in model, pair by pair."""

    traffic: ScreenedTraffic
    family: MethodFamily

    @property
    def default_calls(self) -> int:
        pairs = self.traffic.sampled_pair_count
        calls = self.family.default_calls(pairs)
        if self.traffic.plans.recording:
            return min(calls, max(_RECORDING_CALLS, _RECORDED_PAIR_CALLS * pairs))
        return calls

    @property
    def min_calls(self) -> int:
        return MIN_CALLS

    def answer(self, case: Case[ConflictScenario], budget: Budget, notes: Notes) -> ConflictRecord:
        traffic, run = self.traffic, case.run
        estimate_rng, figure_rng = np.random.default_rng(run.seed).spawn(2)
        figure_paths = min(int(_FIGURE_FRACTION * budget.remaining), _MAX_FIGURE_PATHS)
        union = self.family.estimate(traffic, run, budget.allocate(budget.remaining - figure_paths), estimate_rng)
        estimate, parts = union.estimate, union.parts
        ranked = traffic.rank(parts)
        self._note_warnings(notes, union, ranked)

        drawing = TrafficDrawing(traffic.traffic)
        # The riskiest pair is shown even if it was never seen in conflict.
        shown = [ranked[0], *(pair for pair in ranked[1:] if parts[pair].value)]
        encounters: list[EncounterRecord] = []
        drivers = None
        if run.details:
            drawn = {pair: parts[pair] for pair in shown[:_PAIRS_SHOWN]}
            encounters, drivers = self._draw_pairs(drawing, drawn, budget.allocate(figure_paths), figure_rng)
        accumulated = drawing.accumulated(union.first_times_min, union.weights, estimate.value)
        if not accumulated and encounters and parts[ranked[0]].value == estimate.value:
            accumulated = encounters[0].accumulated
        return ConflictRecord(
            method=estimate.method or DEFAULT_METHOD,
            probability=EstimateRecord.of(estimate),
            parts=[PartRecord(name=traffic.name(pair), probability=EstimateRecord.of(parts[pair])) for pair in ranked],
            steps=StepRecord.list_of(parts[ranked[0]]),
            screened_pairs=sum(part.status == "unreached" and not part.calls for part in parts.values()),
            screened_bound=min(union.left_out_bound, 1.0),
            approaches=[drawing.approach(pair, traffic.name(pair)) for pair in shown],
            encounters=encounters,
            accumulated=accumulated,
            drivers=drivers,
        )

    def _note_warnings(self, notes: Notes, union: TrafficEstimate, ranked: list[Pair]) -> None:
        """The whole traffic's, and those of the riskiest pairs that have any. A screened-out pair needs none."""
        parts = union.parts
        notes.extend(self.traffic.screened.notes)
        notes.warn("estimator", *union.estimate.warnings)
        troubled = [pair for pair in ranked if parts[pair].warnings and (parts[pair].calls or parts[pair].value)]
        for pair in troubled[:_PAIRS_WARNED_OF]:
            notes.warn("estimator", *(f"{self.traffic.name(pair)}: {text}" for text in parts[pair].warnings))
        if len(troubled) > _PAIRS_WARNED_OF:
            notes.warn("estimator", f"{len(troubled) - _PAIRS_WARNED_OF} more pairs have warnings; see their status")

    def _draw_pairs(
        self, drawing: TrafficDrawing, parts: dict[Pair, Estimate], budget: Budget, rng: Generator
    ) -> tuple[list[EncounterRecord], Drivers | None]:
        """The pairs through time, and what drives the first of them. Only fixed plans have paths to draw."""
        riskiest = next(iter(parts))
        is_fixed = not self.traffic.plans.distributions()
        paths = budget.remaining // len(parts)
        encounters, drivers = [], None
        for pair, part in parts.items():
            profile = self.traffic.find_profile(pair) if is_fixed and part.value else None
            times_min = drawing.pair_times_min(pair, profile)
            conflicts = None
            if profile and paths:
                conflicts = ConflictPaths.joined(PairSampler(profile, times_min).conflicts(budget.allocate(paths), rng))
                if pair == riskiest:
                    drivers = find_drivers(part, profile, times_min, conflicts)
            encounters.append(drawing.encounter(pair, self.traffic.name(pair), part.value, times_min, conflicts, rng))
        if not is_fixed:
            inputs = self.traffic.pair_model([riskiest]).inputs
            drivers = drivers_of(parts[riskiest], inputs.space, groups=inputs.groups)
        return encounters, drivers


@dataclass(frozen=True)
class OwnModelQuestion(Question):
    """Asked of a user's model, by a general method on its one output."""

    model: Model
    inputs: TrafficInputs

    @property
    def default_calls(self) -> int:
        return _OWN_MODEL_CALLS

    @property
    def min_calls(self) -> int:
        return MIN_CALLS

    def answer(self, case: Case[ConflictScenario], budget: Budget, notes: Notes) -> ConflictRecord:
        space = self.inputs.space
        minimum_nmi = self.inputs.median_traffic.minima.horizontal_nmi
        model = self.model
        if _MINIMUM_INPUT in space.names:
            model = AtMedianThreshold(model, space.names.index(_MINIMUM_INPUT), minimum_nmi)
        estimate = estimate_below(model, space, minimum_nmi, case.run, budget, np.random.default_rng(case.run.seed))
        notes.warn("estimator", *estimate.warnings)
        return ConflictRecord(
            method=estimate.method,
            probability=EstimateRecord.of(estimate),
            steps=StepRecord.list_of(estimate),
            drivers=drivers_of(estimate, space, groups=self.inputs.groups) if case.run.details else None,
        )
