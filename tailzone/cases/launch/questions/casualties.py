"""Expected casualties: in all, by mode, period and class, and in the places that carry most."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from tailzone.arrays import Bools, Floats
from tailzone.cases.core.case import Case
from tailzone.cases.core.result import EstimateRecord, Record
from tailzone.cases.launch.estimator.falls import Falls
from tailzone.cases.launch.estimator.final import CasualtySample, allocate_plainly, draw_final_sample
from tailzone.cases.launch.estimator.review import Periods
from tailzone.cases.launch.estimator.samples import apportion
from tailzone.cases.launch.estimator.search import ProposalSearch
from tailzone.cases.launch.estimator.unseen import count_bounding_falls
from tailzone.cases.launch.model.sources import ResponseMode
from tailzone.cases.launch.questions.pilot import SampledQuestion
from tailzone.cases.launch.result import LaunchClassRecord, LaunchModeRecord, PeriodRecord, PlaceRecord
from tailzone.cases.launch.scenario import LaunchScenario
from tailzone.estimators.core.budget import Budget
from tailzone.estimators.core.estimate import Estimate, exact, with_doubts
from tailzone.estimators.sampling.checks import MAX_SEARCH_EXCESS
from tailzone.formats.notes import Notes

_MIN_PLACES, _MAX_PLACES = 10, 100
_LISTED_FRACTION = 0.01  # a place is listed if it carries this much of the limit (14 CFR 450.135(c))
_MAX_PERIODS, _MIN_PERIOD_S = 20, 5.0
_SEARCH_FRACTION, _MAX_SEARCH_FALLS = 0.35, 1_000_000
_NOTABLE_BOUND = 0.1  # of the total


class CasualtiesAnswer(Record):
    expected_casualties: EstimateRecord
    given_failure: EstimateRecord | None
    parts: list[LaunchModeRecord]
    places: list[PlaceRecord]
    unseen_individual_risk: float
    stages: dict[str, int]


@dataclass(frozen=True, kw_only=True)
class CasualtiesQuestion(SampledQuestion):
    min_falls: int
    limit: float  # of the expected casualties
    plainly: bool  # by crude Monte Carlo

    @property
    def min_calls(self) -> int:
        return self.min_falls

    def answer(self, case: Case[LaunchScenario], budget: Budget, notes: Notes) -> CasualtiesAnswer:
        launch, falls = self.pilot.launch, Falls(budget, case.run.executor)
        periods = Periods(launch.mode_of, [_cut_periods(mode) for mode in launch.modes])
        final, total = self._sample_plainly(falls) if self.plainly else self._search_and_sample(falls, periods)
        self._check(final, total, notes)
        return CasualtiesAnswer(
            expected_casualties=EstimateRecord.of(total),
            given_failure=self._estimate_given_failure(final),
            parts=[self._record_mode(final, number, periods, notes) for number in range(len(launch.modes))],
            places=self._record_places(final),
            unseen_individual_risk=final.unseen_risk,
            stages={"expected casualties": budget.calls},
        )

    def _sample_plainly(self, falls: Falls) -> tuple[CasualtySample, Estimate]:
        """Every piece of a flight is as likely to be drawn, and each class is drawn at least once."""
        samples = self.pilot.samples
        pieces = np.array([sample.source.expected_pieces for sample in samples])
        counts = allocate_plainly(samples, 1 + apportion(pieces, falls.budget.remaining - len(samples)))
        final = draw_final_sample(falls, samples, counts, self.pilot.people, self.pilot.rng)
        return final, final.estimate()

    def _search_and_sample(self, falls: Falls, periods: Periods) -> tuple[CasualtySample, Estimate]:
        samples, people, rng = self.pilot.samples, self.pilot.people, self.pilot.rng
        search = ProposalSearch(samples, people, periods, rng)
        search.run(falls.limited_to(min(int(_SEARCH_FRACTION * falls.budget.total), _MAX_SEARCH_FALLS)))

        bounding = count_bounding_falls(samples, search.unseen, people, search.casualties, falls.budget.remaining)
        fitted = search.allocate(falls.budget.remaining - int(bounding.sum()))
        counts = [plain + more for plain, more in zip(allocate_plainly(samples, bounding), fitted, strict=True)]
        final = draw_final_sample(falls, samples, counts, people, rng)
        total = final.estimate()
        if search.casualties > MAX_SEARCH_EXCESS.limit * total.interval()[1]:
            doubt = f"the search put them at {search.casualties:.2g}, far above the last falls; raise the budget"
            total = with_doubts(total, doubt)
        return final, total

    def _check(self, final: CasualtySample, total: Estimate, notes: Notes) -> None:
        texts = [f"expected casualties: {warning}" for warning in total.warnings]
        if total.status == "doubtful":
            notes.doubt("casualties-doubtful", *texts)
        else:
            notes.warn("casualties-unreached", *texts)
        launch, bound = self.pilot.launch, final.estimate(final.unseen).interval()[1]
        if 0 < _NOTABLE_BOUND * total.value < bound:
            modes = dict.fromkeys(launch.modes[mode].name for mode in launch.mode_of[final.unseen])
            notes.warn(
                "classes-unseen",
                f"some classes of {', '.join(modes)} hit no one, and add a coarse {bound:.2g} to the upper bound of "
                "the expected casualties; a larger budget lowers it",
            )

    def _estimate_given_failure(self, final: CasualtySample) -> EstimateRecord | None:
        launch = self.pilot.launch
        probability = sum(mode.probability for mode in launch.modes if not mode.is_planned)
        if not probability:
            return None
        of_failures = np.array([not source.mode.is_planned for source in launch.sources])
        return _divide(EstimateRecord.of(final.estimate(of_failures)), probability)

    def _record_mode(self, final: CasualtySample, number: int, periods: Periods, notes: Notes) -> LaunchModeRecord:
        mode = self.pilot.launch.modes[number]
        sources = self.pilot.launch.mode_of == number
        total = _estimate(final, sources)
        if total.status == "doubtful":
            notes.warn("mode-doubtful", f"the expected casualties of {mode.name} rest on few falls; raise the budget")
        edges_s, period_of = periods.edges_s[number], periods.find(number, final.terms.release_s)
        records = []
        for period, (from_s, to_s) in enumerate(pairwise(edges_s)):
            found = _estimate(final, sources, period_of == period)
            given = _divide(found, mode.probability / (len(edges_s) - 1))
            records.append(PeriodRecord(from_s=from_s, to_s=to_s, expected_casualties=found, given_failure=given))
        return LaunchModeRecord(
            name=mode.name,
            probability=EstimateRecord.of(exact(mode.probability)),
            planned=mode.is_planned,
            from_s=mode.span_s[0],
            to_s=mode.span_s[1],
            turn=", ".join(f"{key} {value}" for key, value in mode.turn or [] if value is not None),
            expected_casualties=total,
            given_failure=_divide(total, mode.probability),
            periods=records if mode.probability else [],
            classes=[self._record_class(final, int(source)) for source in np.flatnonzero(sources)],
        )

    def _record_class(self, final: CasualtySample, source: int) -> LaunchClassRecord:
        sample, pieces = self.pilot.samples[source], self.pilot.launch.sources[source].pieces
        weights = np.where(np.isfinite(sample.landings.latitude_deg), sample.weigh(), 0.0)
        return LaunchClassRecord(
            name=pieces.name,
            count=pieces.count,
            casualty_area_m2=float(weights @ sample.landings.open_m2 / max(weights.sum(), 1e-300)),
            expected_casualties=_estimate(final, np.arange(len(self.pilot.samples)) == source),
        )

    def _record_places(self, final: CasualtySample) -> list[PlaceRecord]:
        launch, terms = self.pilot.launch, final.terms
        places, which = np.unique(terms.place, return_inverse=True)
        totals = np.bincount(which, terms.casualties)
        count = np.clip(np.sum(totals > _LISTED_FRACTION * self.limit), _MIN_PLACES, _MAX_PLACES)
        records = []
        for index in np.argsort(-totals)[: min(count, np.count_nonzero(totals))]:
            place, there = self.pilot.people.describe_place(int(places[index])), which == index
            in_the_open = EstimateRecord.of(final.estimate(among=there, in_the_open=True, seen_only=True))
            main_mode = np.bincount(launch.mode_of[terms.source[there]], terms.casualties[there]).argmax()
            records.append(
                PlaceRecord(
                    **place._asdict(),
                    expected_casualties=EstimateRecord.of(final.estimate(among=there, seen_only=True)),
                    individual_risk=_divide(in_the_open, place.people),
                    main_mode=launch.modes[main_mode].name,
                )
            )
        return records


def _estimate(final: CasualtySample, sources: Bools, among: Bools | None = None) -> EstimateRecord:
    return EstimateRecord.of(final.estimate(sources, among) if sources.any() else exact(0.0))


def _divide(estimate: EstimateRecord, divisor: float) -> EstimateRecord:
    ends = {key: getattr(estimate, key) for key in ("value", "low", "high")}
    return estimate.model_copy(update={key: end / divisor if end else end for key, end in ends.items()})


def _cut_periods(mode: ResponseMode) -> Floats:
    count = np.clip((mode.span_s[1] - mode.span_s[0]) // _MIN_PERIOD_S, 1, _MAX_PERIODS)
    return np.linspace(*mode.span_s, int(count) + 1)
