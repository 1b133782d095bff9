"""The one question of a conjunction: the probability of a collision, in all and on each pass."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from typing import Any

import numpy as np

from tailzone.cases.conjunction import pc_2d
from tailzone.cases.conjunction.checks import Collisions, check_answer, check_conjunction
from tailzone.cases.conjunction.drawn import collect_drawn
from tailzone.cases.conjunction.estimator.method import choose_budget, estimate_collision
from tailzone.cases.conjunction.estimator.passes import FastEstimate
from tailzone.cases.conjunction.model import Conjunction, Pass
from tailzone.cases.conjunction.result import ClosePassRecord, CollisionAnswer, Drawn, PassRecord, iso_time
from tailzone.cases.conjunction.standing import find_standing
from tailzone.cases.core.case import Question
from tailzone.cases.core.drivers import Drivers, drivers_of
from tailzone.cases.core.random_threshold import AtMedianThreshold
from tailzone.cases.core.result import EstimateRecord, StepRecord
from tailzone.cases.core.running import Run
from tailzone.cases.core.scenario import EstimatorSection
from tailzone.errors import InputError, suggest
from tailzone.estimators.core import intervals
from tailzone.estimators.core.budget import Budget
from tailzone.estimators.core.estimate import Estimate, from_relative_error, unreached
from tailzone.estimators.core.inputs import InputSpace
from tailzone.estimators.core.marginals import Marginal
from tailzone.estimators.questions import probability
from tailzone.formats.notes import Notes
from tailzone.models.orbits.encounter import INPUTS

_GENERAL_BUDGET = 100_000
#: A pass is listed if it is this near, as in a screening, or this likely.
_NEAR_M, _LIKELY = 25e3, 1e-15


@dataclass(frozen=True)
class CollisionQuestion(Question):
    """Whether the least distance in the window falls under the radius."""

    conjunction: Conjunction
    #: The structured estimator needs the kind's own model, Gaussian errors and one radius.
    is_structured: bool

    @classmethod
    def choose(cls, conjunction: Conjunction, run: Run) -> CollisionQuestion:
        is_structured = run.method == "auto" and not run.own_model and not conjunction.numbers.distributions
        if is_structured and run.settings:
            key = next(iter(run.settings))
            fix = suggest(key, EstimatorSection.model_fields)
            raise InputError(f"estimator.{key}: unknown key for the default method; {fix}")
        return cls(conjunction, is_structured)

    @property
    def default_calls(self) -> int:
        return choose_budget(self.conjunction.encounter) if self.is_structured else _GENERAL_BUDGET

    def answer(self, case: Any, budget: Budget, notes: Notes) -> CollisionAnswer:
        conjunction, run = self.conjunction, case.run
        message = conjunction.scenario.message
        estimate = self._estimate(case, budget)
        if run.own_model:  # the figures, the 2-D formula and the passes all rest on the kind's own physics
            drawn, formula, passes = Drawn.nothing(), pc_2d.leave_out(), None
            case.check_inputs(notes)
        else:
            drawn = collect_drawn(conjunction, estimate, run.seed, sweeps=run.details)
            collisions = Collisions.sampled(estimate, drawn.collision_times_s)
            check_conjunction(conjunction, collisions, notes, has_users_model=False)
            formula = pc_2d.compare(conjunction, _heed_doubts(estimate, notes), drawn)
            passes = _list_close_passes(conjunction, estimate, drawn.collision_times_s)
        check_answer(estimate, formula, message, notes)
        judged = EstimateRecord.of(_heed_doubts(estimate, notes))
        return CollisionAnswer(
            **dict(formula),
            method=estimate.method,
            probability=EstimateRecord.of(estimate),
            steps=StepRecord.list_of(estimate),
            standing=find_standing(judged, *message.thresholds) if message else None,
            passes=passes,
            drawn=drawn,
            drivers=_find_drivers(conjunction, case.inputs, estimate) if run.details else None,
        )

    def _estimate(self, case: Any, budget: Budget) -> Estimate:
        encounter, radius_m = self.conjunction.encounter, self.conjunction.radius_m
        if self.is_structured:
            return estimate_collision(encounter, radius_m, budget, np.random.default_rng(case.run.seed))
        model = case.least_distance if case.users_model is None else case.users_model
        if self.conjunction.has_random_radius:
            model = AtMedianThreshold(model, column=-1, median=radius_m)
        arguments = case.run.arguments("probability", budget.remaining)
        estimate = probability(model, case.inputs, below=radius_m, **arguments)
        budget.spend(estimate.calls)
        return estimate


def _heed_doubts(estimate: Estimate, notes: Notes) -> Estimate:
    return replace(estimate, status="doubtful") if notes.texts("doubt") else estimate


def _find_drivers(conjunction: Conjunction, inputs: InputSpace, estimate: Estimate) -> Drivers | None:
    """Of the independent errors. With the symmetric root of the correlation, each normal lies nearest one axis."""
    first, second = (one.name for one in conjunction.objects)
    labels = (first, second) if first != second else ("object 1", "object 2")
    names: list[str] = []
    groups = {}
    for label, section in zip(labels, conjunction.scenario.object, strict=True):
        for part in ("position", "velocity"):
            groups[f"{label} {part}"] = [len(names) + axis for axis in range(3)]
            names += [f"{label} {part} {axis} (σ)" for axis in ("RTN" if section.axes == "rtn" else "XYZ")]
    groups |= {name: [column] for column, name in enumerate(inputs.names[INPUTS:], INPUTS)}
    marginals = [Marginal.normal(0.0, 1.0)] * INPUTS + list(inputs.marginals[INPUTS:])
    return drivers_of(estimate, InputSpace([*names, *inputs.names[INPUTS:]], marginals), groups=groups)


def describe_pass(conjunction: Conjunction, nominal: Pass) -> PassRecord:
    return PassRecord(
        tca=iso_time(conjunction.around + timedelta(seconds=nominal.time_s)),
        miss_distance_m=nominal.distance_m,
        relative_speed_m_s=nominal.speed_m_s,
    )


def _list_close_passes(
    conjunction: Conjunction, estimate: Estimate, collision_times_s: Sequence[float]
) -> list[ClosePassRecord] | None:
    """None for a window with one pass at most. Each pass owns the time up to halfway to its neighbours."""
    times_s = conjunction.passes_s
    if len(times_s) < 2 or conjunction.numbers.distributions:
        return None
    edges_s = [-math.inf, *(times_s[1:] + times_s[:-1]) / 2, math.inf]
    counts = np.histogram(collision_times_s, edges_s)[0]
    passes = [
        Pass(float(time_s), state) for time_s, state in zip(times_s, conjunction.relative_at(times_s), strict=True)
    ]
    near_m = max(_NEAR_M, min(one.distance_m for one in passes))
    found = []
    for index, one in enumerate(passes):
        if isinstance(estimate, FastEstimate):
            own = estimate.between(edges_s[index], edges_s[index + 1])
        else:
            own = _by_fraction(estimate, int(counts[index]), len(collision_times_s))
        if own.value > _LIKELY or one.distance_m <= near_m:
            record = EstimateRecord.of(own)
            record = record.in_doubt() if estimate.status == "doubtful" else record
            found.append(
                ClosePassRecord(**dict(describe_pass(conjunction, one)), time_s=one.time_s, probability=record)
            )
    return found


def _by_fraction(total: Estimate, count: int, drawn: int) -> Estimate:
    """From the colliding samples that are closest on this pass. One that also touches on another counts once."""
    if total.sample is None or not drawn:
        return unreached(intervals.fixed(0.0, total.interval()[1]), "no sample tells the passes apart")
    effective = 1 / (1 / drawn + float((total.sample.shares**2).sum()))
    if not count:
        return unreached(intervals.fixed(0.0, total.interval()[1] * min(1, 3.7 / effective)), "no sample fell here")
    fraction = count / drawn
    error = math.hypot(total.relative_error, math.sqrt((1 - fraction) / (fraction * effective)))
    return replace(from_relative_error(total.value * fraction, error), status="approximate")
