"""The question about a span of a recording: the risk at each step, and each pair's riskiest moment."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tailzone import progress
from tailzone.cases.conflict.estimator.methods import DEFAULT_METHOD, MIN_CALLS, ScreenedTraffic, choose_family
from tailzone.cases.conflict.estimator.union import TrafficEstimate
from tailzone.cases.conflict.plans import Plans, make_plans
from tailzone.cases.conflict.result import MomentRecord, SpanEncounter, SpanRecord
from tailzone.cases.conflict.scenario import ConflictScenario
from tailzone.cases.conflict.traffic.loaded import LoadedTraffic
from tailzone.cases.conflict.traffic.moments import traffic_at
from tailzone.cases.conflict.traffic.recording import Recording
from tailzone.cases.conflict.traffic.snapshot import join_omissions
from tailzone.cases.core.case import Case, Question
from tailzone.cases.core.distributions import median
from tailzone.cases.core.result import EstimateRecord, PartRecord
from tailzone.cases.core.running import Run
from tailzone.errors import InputError
from tailzone.estimators.core.budget import Budget
from tailzone.estimators.core.estimate import Estimate, exact
from tailzone.formats.notes import Notes
from tailzone.formats.times import time_text
from tailzone.models.aircraft.routes import geodetic_deg
from tailzone.models.aircraft.tracks import closest_as_flown, simplify
from tailzone.models.aircraft.traffic import Pair

_STEP_CALLS = 30_000
_MIN_STEPS_BUDGETED = 5
# The highest of many estimates is too high. So the riskiest step, and the riskiest pairs, are estimated anew.
_RECHECK_FRACTION = 0.1  # of the budget: half for each
_PAIRS_RECHECKED = 20
_TRACKS_DRAWN = 600
_TRACK_POINTS = 12


@dataclass(frozen=True)
class SpanQuestion(Question):
    recording: Recording
    moments_s: list[float]

    @property
    def default_calls(self) -> int:
        return _STEP_CALLS * max(len(self.moments_s), _MIN_STEPS_BUDGETED)

    @property
    def min_calls(self) -> int:
        for_steps = MIN_CALLS * len(self.moments_s) / (1 - _RECHECK_FRACTION)
        return math.ceil(max(for_steps, 2 * MIN_CALLS / _RECHECK_FRACTION))

    def answer(self, case: Case[ConflictScenario], budget: Budget, notes: Notes) -> SpanRecord:
        scenario, moments_s = case.scenario, self.moments_s
        step_calls = int(budget.remaining * (1 - _RECHECK_FRACTION) / len(moments_s))
        recheck_calls = int(budget.remaining * _RECHECK_FRACTION / 2)
        stepper = _Stepper(case.run)
        traffics, snapshots, steps = [], [], []
        for done, time_s in enumerate(moments_s):
            progress.report("moments", done, len(moments_s))
            loaded, snapshot = traffic_at(self.recording, scenario, time_s)
            traffics.append(loaded)
            snapshots.append(snapshot)
            steps.append(stepper.step(loaded, time_s, budget.allocate(step_calls)))
        if all(step.aircraft < 2 for step in steps):
            raise InputError("at no step are two aircraft in the air; choose other times, or give more files")
        worst = max(
            range(len(steps)), key=lambda index: (steps[index].probability.size, steps[index].pairs_in_conflict)
        )
        if steps[worst].aircraft >= 2:
            traffic, union = stepper.estimate(make_plans(traffics[worst]), budget.allocate(recheck_calls))
            steps[worst] = _describe_step(traffic, union, moments_s[worst])
        encounters = stepper.list_encounters(self.recording, budget.allocate(recheck_calls))

        omissions = join_omissions(snapshots)
        notes.extend(traffics[0].notes)
        notes.extend(omissions.notes)
        recording, wind = traffics[0].recording, scenario.wind
        assert recording is not None
        return SpanRecord(
            method=stepper.method,
            probability=steps[worst].probability,
            parts=[PartRecord(name=encounter.name, probability=encounter.probability) for encounter in encounters],
            riskiest_at=steps[worst].at,
            moments=steps,
            encounters=encounters,
            horizon_min=scenario.horizon_min,
            closer_than_nmi=median(scenario.question.closer_than_nmi),
            closer_than_ft=median(scenario.question.closer_than_ft),
            shared_wind=(median(wind.share), median(wind.correlation_nmi)) if wind else None,
            recording=recording.model_copy(update={"left_out": omissions.left_out}),
            tracks_deg=_draw_tracks(self.recording, moments_s[0], moments_s[-1] + 60 * scenario.horizon_min),
        )


class _RiskiestMoment(NamedTuple):
    """A pair at the step where it is riskiest."""

    record: SpanEncounter
    plans: Plans  # of those two aircraft


class _Stepper:
    """Estimates one step after another, and keeps each pair's riskiest."""

    def __init__(self, run: Run) -> None:
        self.method = DEFAULT_METHOD
        self._run = run
        self._rng = np.random.default_rng(run.seed)
        self._riskiest: dict[str, _RiskiestMoment] = {}

    def estimate(self, plans: Plans, budget: Budget) -> tuple[ScreenedTraffic, TrafficEstimate]:
        family = choose_family(plans, self._run)
        with progress.watching(None):
            traffic = ScreenedTraffic(plans)
            union = family.estimate(traffic, self._run, budget, self._rng)
        self.method = union.estimate.method or self.method
        return traffic, union

    def step(self, loaded: LoadedTraffic, time_s: float, budget: Budget) -> MomentRecord:
        count = len(loaded.aircraft) + len(loaded.scenario.aircraft)
        if count < 2:
            none = EstimateRecord.of(exact(0.0))
            return MomentRecord(at=time_text(time_s), aircraft=count, probability=none, pairs_in_conflict=0)
        traffic, union = self.estimate(make_plans(loaded), budget)
        for pair, part in union.parts.items():
            if part.value > 0:
                self._keep_if_riskiest(traffic, pair, part, time_s)
        return _describe_step(traffic, union, time_s)

    def _keep_if_riskiest(self, traffic: ScreenedTraffic, pair: Pair, part: Estimate, time_s: float) -> None:
        known = self._riskiest.get(traffic.name(pair))
        if known is None or part.value > known.record.probability.size:
            record = _describe_encounter(traffic, pair, part, time_s)
            self._riskiest[record.name] = _RiskiestMoment(record, traffic.plans.of_only(traffic.aircraft(pair)))

    def list_encounters(self, recording: Recording, budget: Budget) -> list[SpanEncounter]:
        """Each pair once, the riskiest first."""
        ranked = sorted(self._riskiest.values(), key=lambda moment: -moment.record.probability.size)
        rechecked = min(_PAIRS_RECHECKED, len(ranked), budget.total // MIN_CALLS)
        tracks = {track.name: track.sound for track in recording.tracks}
        records = []
        for rank, (record, plans) in enumerate(ranked):
            if rank < rechecked:
                _, union = self.estimate(plans, budget.allocate(budget.total // rechecked))
                record = record.model_copy(update={"probability": EstimateRecord.of(union.parts[0, 1])})
            if all(name in tracks for name in plans.names):
                first, second = (tracks[name] for name in plans.names)
                minima = plans.scenario.question
                flown = closest_as_flown(first, second, median(minima.closer_than_nmi), median(minima.closer_than_ft))
                record = record.model_copy(update={"flown": flown and (round(flown[0], 2), round(flown[1]))})
            records.append(record)
        return sorted(records, key=lambda record: -record.probability.size)


def _describe_step(traffic: ScreenedTraffic, union: TrafficEstimate, time_s: float) -> MomentRecord:
    return MomentRecord(
        at=time_text(time_s),
        aircraft=len(traffic.order),
        probability=EstimateRecord.of(union.estimate),
        pairs_in_conflict=sum(part.value for part in union.parts.values()),
    )


def _describe_encounter(traffic: ScreenedTraffic, pair: Pair, part: Estimate, time_s: float) -> SpanEncounter:
    """It is placed midway between the plans, when a conflict is likeliest; if they meet, when they first do."""
    profile = traffic.find_profile(pair)
    encounter = profile.encounter if profile else traffic.traffic.encounter(pair)
    likeliest = int(profile.nearest.reliability_index.argmin()) if profile else 0
    when_min = encounter.times_min.ravel()[likeliest : likeliest + 1]
    middle_nmi = (encounter.first.position_nmi(when_min) + encounter.second.position_nmi(when_min))[0] / 2
    middle_ft = (encounter.first.altitude_ft(when_min) + encounter.second.altitude_ft(when_min))[0] / 2
    latitude_deg, longitude_deg = geodetic_deg(middle_nmi)
    return SpanEncounter(
        name=traffic.name(pair),
        probability=EstimateRecord.of(part),
        at=time_text(time_s),
        ahead_min=round(float(when_min[0]), 2),
        latitude_deg=round(float(latitude_deg), 4),
        longitude_deg=round(float(longitude_deg), 4),
        altitude_ft=round(float(middle_ft)),
    )


def _draw_tracks(recording: Recording, first_s: float, last_s: float) -> list[list[tuple[float, float]]]:
    tracks = [
        track.sound[(track.sound.time_s >= first_s) & (track.sound.time_s <= last_s)] for track in recording.tracks
    ]
    tracks = [track for track in tracks if len(track) > 1]
    drawn = (simplify(track, _TRACK_POINTS)[0] for track in tracks[:: 1 + len(tracks) // _TRACKS_DRAWN])
    return [
        list(zip(own.latitude_deg.round(3).tolist(), own.longitude_deg.round(3).tolist(), strict=True)) for own in drawn
    ]
