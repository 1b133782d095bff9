"""A launch as a case: a pilot sample of where its pieces land, then questions that share the other falls."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from tailzone.arrays import Floats
from tailzone.cases.core.case import Case, Plan, Question, find_part
from tailzone.cases.core.result import Result
from tailzone.cases.core.running import Run, blaming
from tailzone.cases.core.zone_records import Origin, Point
from tailzone.cases.debris.piece_inputs import OneClassModel
from tailzone.cases.debris.weather.checks import check_weather
from tailzone.cases.launch.checks import check_pilot_sample
from tailzone.cases.launch.estimator.falls import Falls, PieceLandings, PieceSource
from tailzone.cases.launch.estimator.pilot import draw_pilot_sample
from tailzone.cases.launch.model.inputs import LaunchInputs
from tailzone.cases.launch.model.loading import load_launch, open_people
from tailzone.cases.launch.model.sources import Launch
from tailzone.cases.launch.model.users_model import UsersSource
from tailzone.cases.launch.questions import overview
from tailzone.cases.launch.questions.casualties import CasualtiesQuestion
from tailzone.cases.launch.questions.criteria import judge
from tailzone.cases.launch.questions.hazards import HazardsQuestion, find_worst_person
from tailzone.cases.launch.questions.pilot import LaunchPilot, SampledQuestion
from tailzone.cases.launch.questions.reentry import ReentryQuestion
from tailzone.cases.launch.result import CraftRecord, Hazard, LaunchResult, TrackRecord
from tailzone.cases.launch.scenario import LaunchScenario
from tailzone.errors import InputError
from tailzone.estimators.core.budget import Budget
from tailzone.estimators.core.inputs import InputSpace
from tailzone.estimators.core.threads import one_blas_thread
from tailzone.estimators.table import find_entry, name_method
from tailzone.formats.notes import Notes

# The default budget, and the least: so many falls, and so many more for each class of each mode.
_DEFAULT_FALLS, _DEFAULT_FALLS_PER_SOURCE, _MAX_DEFAULT_FALLS = 500_000, 10_000, 4_000_000
_MIN_FALLS, _MIN_FALLS_PER_SOURCE = 2_000, 1_000
# The falls after the pilot sample are split in these proportions.
_CASUALTIES_PARTS, _MAP_PARTS = 68, 16

_PILOT_FRACTION, _MAX_PILOT_FALLS = 0.08, 500_000
# A small budget gives the pilot sample more, up to this fraction: people whom it does not come near are never sought.
_WANTED_PILOT_FALLS_PER_SOURCE, _MAX_PILOT_FRACTION = 2_000, 0.25

_METHODS = ("auto", "cmc")


class LaunchCase(Case[LaunchScenario]):
    """Its model is the impact of one piece, drawn from its classes in proportion to their expected pieces."""

    scenario_type = LaunchScenario
    call_unit = "falls"

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        self._file_notes = Notes()
        self._inputs = LaunchInputs(load_launch(self.scenario, run, self._file_notes))
        self._people = open_people(self.scenario.population, "population", run, self._file_notes)
        self._reentry_people = self._people
        if self.scenario.reentry and (world := self.scenario.reentry.population):
            self._reentry_people = open_people(world, "reentry.population", run, self._file_notes)
        self._whole: LaunchCase | None = None  # of which this case is a part
        self._part_name = ""
        self._on_a_line: list[bool] = []  # as the pilot sample of a run finds

    @property
    def launch(self) -> Launch:
        return self._inputs.launch

    # The model.

    @property
    def inputs(self) -> InputSpace:
        return self._inputs.space

    @property
    def outputs(self) -> tuple[str, ...]:
        return "east_km", "north_km"

    @property
    def origin_deg(self) -> Point:
        """The pad."""
        plane = self.launch.setting.pad_plane
        return plane.latitude_deg, plane.longitude_deg

    def compute(self, x: Floats) -> Floats:
        return self._inputs.compute_impacts_km(x)

    @property
    def has_pieces(self) -> bool:
        return True

    def check_inputs(self, notes: Notes) -> None:
        notes.extend(self._file_notes)
        self._check_weather(notes)

    def _check_weather(self, notes: Notes) -> None:
        setting = self.launch.setting
        check_weather(notes, setting.air, setting.pad_plane, self.launch.highest_release_m, setting.ground_m, risks=[])

    # Its parts.

    @property
    def name(self) -> str:
        return self._part_name or self.run.title

    @property
    def weight(self) -> float:
        return sum(source.expected_pieces for source in self.launch.sources)

    @property
    def parts(self) -> tuple["LaunchCase", ...]:
        if self._whole:
            return ()
        return tuple(self._make_part(index) for index in range(len(self.launch.sources)))

    def with_changes(self, changes: Mapping[str, Any]) -> Case[Any]:
        if self._whole is None:
            return super().with_changes(changes)
        return find_part(self._whole.with_changes(changes), self.name)

    def _make_part(self, index: int) -> "LaunchCase":
        source, name = self.launch.sources[index], self._inputs.source_names[index]
        part = self.with_run(self.run.for_part(index, name))
        part._whole = self
        part._part_name = name
        part._inputs = LaunchInputs(Launch(source.setting, [source.mode], [source]))
        if self.users_model is not None:
            row = self._inputs.to_physical(index, np.zeros((1, source.dimension)))[0]
            part.users_model = OneClassModel(self.users_model, row, self._inputs.list_columns(index))
        return part

    # Its questions.

    def questions(self) -> Sequence[Question]:
        count = len(self.launch.sources)
        default_falls = min(_DEFAULT_FALLS + _DEFAULT_FALLS_PER_SOURCE * count, _MAX_DEFAULT_FALLS)
        surfaces = self._list_surfaces()
        falls_per_map = default_falls * _MAP_PARTS // (_CASUALTIES_PARTS + _MAP_PARTS * len(surfaces))
        questions: list[Question] = [
            CasualtiesQuestion(
                default_falls=default_falls - falls_per_map * len(surfaces),
                min_falls=self._min_falls - self.min_pilot_calls,
                limit=min(self._list_limits("expected_casualties"), default=1e-4),
                plainly=self._read_method() == "cmc",
            )
        ]
        for levels in surfaces:
            limits = {hazard: self._list_limits(hazard) for hazard in levels}
            questions.append(HazardsQuestion(default_falls=falls_per_map, levels=levels, limits=limits))
        if self.scenario.reentry and not self._whole:
            questions.append(ReentryQuestion(self.scenario.reentry, self._reentry_people))
        return questions

    @property
    def min_pilot_calls(self) -> int:
        return overview.TRACK_POINTS + self._count_pilot_falls(self._min_falls)

    @contextmanager
    def running(self, notes: Notes) -> Iterator[None]:
        with one_blas_thread():
            yield

    def plan(self, questions: Sequence[Question], budget: Budget, notes: Notes) -> Plan:
        notes.extend(self._file_notes)
        self._note_scope(notes)
        track = overview.record_track(self.launch)
        budget.spend(overview.TRACK_POINTS)
        pilot = self._draw_pilot(track, budget)
        self._on_a_line = pilot.on_a_line
        check_pilot_sample(pilot, track, self._people, notes)
        asked = self.scenario.question
        facts = overview.LaunchOverview(
            method=self._read_method(),
            origin=Origin(**vars(pilot.map_plane)),
            track=track,
            people=overview.gather_people(pilot.people, self.launch.setting.pad_plane),
            craft=CraftRecord.model_validate(dict(asked)),
            harm=dict(self.scenario.casualty),
            stages={"the pilot sample": budget.calls},
            lift_off=asked.lift_off,
            notice_corners=asked.notice_corners,
            notes=self.scenario.notes,
        )
        return Plan(
            [each.with_pilot(pilot) if isinstance(each, SampledQuestion) else each for each in questions], facts
        )

    def check(self, result: LaunchResult, notes: Notes) -> Result:
        if "individual_risk" in result.peaks:
            worst_person = find_worst_person(result, self._on_a_line)
            result = result.model_copy(update={"peaks": result.peaks | {"individual_risk": worst_person}})
        self._check_weather(notes)
        is_whole = self._whole is None or len(self._whole.launch.sources) == 1
        return result.model_copy(update={"criteria": judge(result, self.scenario.criteria, is_whole=is_whole)})

    @property
    def _min_falls(self) -> int:
        return _MIN_FALLS + _MIN_FALLS_PER_SOURCE * len(self.launch.sources)

    def _count_pilot_falls(self, all_falls: int) -> int:
        wanted = min(_WANTED_PILOT_FALLS_PER_SOURCE * len(self.launch.sources), _MAX_PILOT_FRACTION * all_falls)
        return int(min(max(_PILOT_FRACTION * all_falls, wanted), _MAX_PILOT_FALLS))

    def _draw_pilot(self, track: TrackRecord, budget: Budget) -> LaunchPilot:
        sources: Sequence[PieceSource] = self.launch.sources
        if self.users_model is not None:
            sources = [UsersSource(self._inputs, index, self.users_model) for index in range(len(sources))]
        rng = np.random.default_rng(self.run.seed)
        falls = Falls(budget.allocate(self._count_pilot_falls(budget.total)), self.run.executor)
        samples = draw_pilot_sample(falls, sources, rng)
        landings = PieceLandings.join([sample.landings for sample in samples])
        with blaming(self.run, "population.file"):
            people = self._people.read_around(landings.latitude_deg, landings.longitude_deg)
        if self.users_model is None:
            on_a_line = [not source.spreads for source in self.launch.sources]
        else:  # it may ignore some of its inputs
            pairs = zip(self.launch.sources, samples, strict=True)
            on_a_line = [not source.spreads or sample.only_time_moves for source, sample in pairs]
        return LaunchPilot(self.launch, samples, on_a_line, people, overview.centre_plane(track), rng)

    def _list_limits(self, quantity: str) -> list[float]:
        return [each.limit for each in self.scenario.criteria if each.quantity == quantity]

    def _list_surfaces(self) -> list[dict[Hazard, list[float]]]:
        """For each map that is to be drawn, the levels of its hazards' contours."""
        if not self.run.details:
            return []
        asked = self.scenario.question
        surfaces: list[dict[Hazard, list[float]]] = [{"individual_risk": asked.risks, "ship_hit": asked.ship_risks}]
        if self.users_model is None:
            surfaces.append({"aircraft_hit": asked.aircraft_risks})
        return [each for each in surfaces if any(each[hazard] or self._list_limits(hazard) for hazard in each)]

    def _read_method(self) -> str:
        method = self.run.method
        name = name_method(method)
        is_built_in = isinstance(method, str) or find_entry(method) is not None
        if name not in _METHODS or not is_built_in:
            raise InputError(
                f"estimator: method: {name} does not serve a launch, whose expected casualties add up over many pieces "
                f"and are not one model's tail; use {' or '.join(_METHODS)}. In Python, any method of "
                "tailzone.probability or tailzone.safety_zones takes the model of the case or of one of its parts"
            )
        if self.run.settings:
            key = next(iter(self.run.settings))
            raise InputError(f"estimator: {key}: unknown key; a launch takes method, budget and seed")
        return name

    def _note_scope(self, notes: Notes) -> None:
        if self._whole and len(self._whole.launch.sources) > 1:
            notes.warn(
                "part-alone",
                f"this is the risk from one class of pieces, {self.name}, of the launch's "
                f"{len(self._whole.launch.sources):,}; its verdicts and areas do not hold for the whole launch",
            )
        if self.users_model is not None:
            notes.warn(
                "own-model-left-out",
                "your function gives only where a piece lands, so the risk to aircraft and the times at which debris "
                "arrives are left out, and no criterion on aircraft is judged; run the case's own model for those",
            )
            notes.explain("own-model-areas", "a piece's casualty area is still that of the case's own fall")


CASE = LaunchCase
