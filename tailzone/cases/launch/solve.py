"""From a launch scenario to its result: a survey of where pieces land, then questions that share the other falls."""

from collections.abc import Sequence

import numpy as np

from tailzone.cases.core.notes import Notes
from tailzone.cases.core.running import Run, blaming
from tailzone.cases.core.zone_records import Origin
from tailzone.cases.debris.weather.checks import qualify_weather
from tailzone.cases.launch import records
from tailzone.cases.launch.building import Launch, PeopleFile, build_launch, open_people
from tailzone.cases.launch.checks import check_falls
from tailzone.cases.launch.criteria import judge
from tailzone.cases.launch.estimator.falls import Falls, join
from tailzone.cases.launch.estimator.survey import survey
from tailzone.cases.launch.questions.casualties import Casualties
from tailzone.cases.launch.questions.hazards import Hazards
from tailzone.cases.launch.questions.question import Question, Work
from tailzone.cases.launch.questions.reentry import UncontrolledReentry
from tailzone.cases.launch.result import CraftRecord, Hazard, LaunchResult
from tailzone.cases.launch.scenario import LaunchScenario
from tailzone.errors import InputError
from tailzone.estimators.core.threads import one_blas_thread
from tailzone.models.local_plane import LocalPlane

# The default budget, and the least: so many falls, and so many more for each class of each mode.
DEFAULT_FALLS, DEFAULT_FALLS_PER_SOURCE, MOST_DEFAULT_FALLS = 500_000, 10_000, 4_000_000
LEAST_FALLS, LEAST_FALLS_PER_SOURCE = 2_000, 1_000

_SURVEY_SHARE, _MOST_SURVEY_FALLS = 0.08, 500_000
# A small budget gives the survey more, up to this share: what it does not come near is never aimed at.
_WANTED_SURVEY_FALLS_PER_SOURCE, _LARGEST_SURVEY_SHARE = 2_000, 0.25
_METHODS = ("auto", "cmc")


def solve(scenario: LaunchScenario, run: Run) -> LaunchResult:
    notes = Notes()
    launch = build_launch(scenario, run, notes)
    file = open_people(scenario.population, "population", run, notes)
    questions = _list_questions(scenario, file, run, notes)
    falls = Falls(_choose_budget(run, launch), run.executor, calls=records.TRACK_POINTS)
    if run.resume:
        notes.warnings.append("a launch run keeps no journal, so it started from its beginning")
    track, rng = records.record_track(launch), np.random.default_rng(run.seed)
    with one_blas_thread():
        samples = survey(falls, launch.sources, _size_survey(falls.budget, len(launch.sources)), rng)
        seen = join([sample.impacts for sample in samples])
        with blaming(run, "population.file"):
            people = file.read_around(seen.latitude_deg, seen.longitude_deg)
        check_falls(launch, samples, file, people, notes)
        work = Work(run, launch, people, records.centre_plane(track), falls, samples, rng, notes)
        work.fields["craft"] = CraftRecord.model_validate(dict(scenario.question))
        stages = {"the survey": falls.calls} | _answer(questions, work)
    result = LaunchResult(
        **run.header(),
        **work.fields,
        method="cmc" if _is_plain(run) else "auto",
        calls=falls.calls,
        warnings=[],
        origin=Origin(**vars(work.plane)),
        track=track,
        people=records.gather_people(people, launch.pad_deg),
        harm=dict(scenario.casualty),
        stages=stages,
        lift_off=scenario.question.lift_off,
        notice_corners=scenario.question.notice_corners,
        notes=scenario.notes,
    )
    result = result.model_copy(update={"criteria": judge(result, scenario.criteria)}).qualified(**vars(notes))
    apogee_m = 1000 * max(track.altitude_km)
    return qualify_weather(result, launch.setting.air, LocalPlane(*launch.pad_deg), apogee_m, scenario.ground_m)


def _answer(questions: Sequence[Question], work: Work) -> dict[str, int]:
    """Each question gets its part of what the earlier ones left. Returns the falls that each took."""
    stages = {}
    for place, question in enumerate(questions):
        before, claims = work.falls.calls, sum(each.claim for each in questions[place:])
        budget = int((work.falls.budget - before) * (question.claim / claims)) if claims else 0
        work.fields.update(question.answer(work, budget))
        stages[question.name] = work.falls.calls - before
    return stages


def _list_questions(scenario: LaunchScenario, file: PeopleFile, run: Run, notes: Notes) -> list[Question]:
    def list_limits(quantity: str) -> list[float]:
        return [each.limit for each in scenario.criteria if each.quantity == quantity]

    asked = scenario.question
    questions: list[Question] = [Casualties(min(list_limits("expected_casualties"), default=1e-4), _is_plain(run))]
    surfaces: list[dict[Hazard, list[float]]] = [
        {"individual_risk": asked.risks, "ship_hit": asked.ship_risks},
        {"aircraft_hit": asked.aircraft_risks},
    ]
    for levels in surfaces if run.details else []:
        limits = {hazard: list_limits(hazard) for hazard in levels}
        if any(levels.values()) or any(limits.values()):
            questions.append(Hazards(levels, limits))
    if stage := scenario.reentry:
        world = open_people(stage.population, "reentry.population", run, notes) if stage.population else file
        questions.append(UncontrolledReentry(stage, world))
    return questions


def _size_survey(budget: int, sources: int) -> int:
    wanted = min(_WANTED_SURVEY_FALLS_PER_SOURCE * sources, _LARGEST_SURVEY_SHARE * budget)
    return int(min(max(_SURVEY_SHARE * budget, wanted), _MOST_SURVEY_FALLS))


def _is_plain(run: Run) -> bool:
    name = run.method if isinstance(run.method, str) else type(run.method).__name__.lower()
    if name not in _METHODS:
        raise InputError(f"estimator: method: {name} does not serve a launch; use {' or '.join(_METHODS)}")
    for key in run.settings:
        raise InputError(f"estimator: {key}: unknown key; a launch takes method, budget and seed")
    return name == "cmc"


def _choose_budget(run: Run, launch: Launch) -> int:
    count = len(launch.sources)
    least = LEAST_FALLS + LEAST_FALLS_PER_SOURCE * count
    if run.budget is not None and run.budget < least:
        raise InputError(
            f"budget: {run.budget:,} falls are too few for {count:,} classes of pieces; give {least:,} or more"
        )
    return run.budget or min(DEFAULT_FALLS + DEFAULT_FALLS_PER_SOURCE * count, MOST_DEFAULT_FALLS)
